"""Running a net many times: blocks of runs, threads, streaming statistics and results."""
