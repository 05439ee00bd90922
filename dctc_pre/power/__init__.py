"""Power flow: cases, the problems posed on them, and operating points."""
