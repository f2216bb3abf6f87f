package main

import "testing"

func TestAFigureIsHeldAgainstItsGoal(t *testing.T) {
	measured := parse("goos: linux\nBenchmarkRun-2 \t 1\t 12.345 icp-ms\t 20 sops-ms\nBenchmarkA/b=1 \t 9\t 2.5e+06 ns/op\t 7000 launches/s\nPASS\n")
	sops := []other{{"sops", "Run sops-ms"}}
	for want, f := range map[string]figure{
		"x\t12.3 ms\tsops 20 ms\tMISSED: 0.617× sops, at most 0.5×": {"x", "Run icp-ms", sops, atMostTimes(0.5)},
		"x\t12.3 ms\tsops 20 ms\tmet: 0.617× sops, at least 0.5×":   {"x", "Run icp-ms", sops, atLeastTimes(0.5)},
		"x\t12.3 ms\tsudo not measured\t":                           {"x", "Run icp-ms", []other{{"sudo", "Run sudo-ms"}}, atMostTimes(1)},
		"x\t2.5ms\t\tmet: under 3ms":                                {"x", "A/b=1 ns/op", nil, under(3e6)},
		"x\t7000 a second\t\t":                                      {"x", "A/b=1 launches/s", nil, goal{}},
		"x\tnot measured\t\t":                                       {"x", "Gone ns/op", nil, under(1)},
	} {
		if got := f.row(measured); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
