<?xml version="1.0"?>
<room size="large"><speaker>left</speaker><speaker>right</speaker></room>
