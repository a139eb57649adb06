<score-partwise><part-list><score-part id="P"><part-name>Kit</part-name>
<score-instrument id="a"><instrument-name>Tom</instrument-name></score-instrument>
<midi-instrument id="b"><midi-unpitched>39</midi-unpitched></midi-instrument></score-part></part-list>
<part id="P"><measure><attributes><clef number="2"><sign>percussion</sign></clef></attributes>
<note><unpitched/><duration>1</duration><instrument id="a"/></note>
<note><unpitched/><duration>2</duration><instrument id="b"/><tie type="start"/><notations><ornaments><tremolo>3</tremolo></ornaments></notations></note>
<note><pitch><step>F</step><octave>4</octave></pitch><duration>1</duration><staff>2</staff></note>
<backup><duration>3</duration></backup>
<note><pitch><step>C</step><octave>5</octave></pitch><duration>3</duration></note>
</measure></part></score-partwise>
