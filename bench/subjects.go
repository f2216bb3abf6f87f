package main

import "fmt"

// A subject is one run of `go test -bench`, and the figures taken from it.
type subject struct {
	name, dir, pattern, benchtime string
	figures                       []figure
}

func subjects() []subject {
	return []subject{
		{"run", ".", "Run", "1x", []figure{
			{"icp run, 20 secrets", "Run icp-ms", []other{{"sops", "Run sops-ms"}, {"sudo", "Run sudo-ms"}, {"floor", "Run floor-ms"}}, atMostTimes(0.5)},
			{"  in the largest plant", "Run large-ms", []other{{"ten users", "Run icp-ms"}}, atMostTimes(1.3)},
			{"  of which starting icp", "Run version-ms", []other{{"/bin/true", "Run bare-ms"}}, goal{}},
		}},
		{"panel", ".", "OpenPanel", "1x", []figure{
			{"Enter to program started", "OpenPanel enter-ms", []other{{"a bare start", "OpenPanel start-ms"}}, under(10)},
			{"Sign-in, Enter to menu", "OpenPanel signin-ms", []other{{"its hash", "OpenPanel hash-ms"}}, atMostTimes(1.2)},
			{"Idle panel, resident", "OpenPanel idle-MiB", nil, under(40)},
			{"Idle panel, of one core", "OpenPanel idle-%", nil, goal{}},
		}},
		{"panel", "../ui", "Of100", "300x", []figure{
			{"10,000-node menu, a key", "SearchingAMenuOf10000Nodes ns/op", nil, goal{}},
			{"  the slowest", "SearchingAMenuOf10000Nodes worst-ms", nil, under(16)},
			{"100,000 users, the slowest key", "AListOf100000Users/search worst-ms", nil, under(50)},
			{"  opening the list", "AListOf100000Users/page open-ms", nil, goal{}},
		}},
		{"terminal", ".", "Flood", "1x", []figure{
			flood("plain"), flood("coloured"), flood("Chinese"),
			{"A key's echo", "Flood icp-echo-ms", []other{{"tmux", "Flood tmux-echo-ms"}}, under(5)},
			{"F12 under a flood", "Flood menu-ms", nil, under(100)},
		}},
		{"decide", ".", "Decide", "300ms", decisions()},
		{"apply", ".", "Apply", "1x", []figure{
			{"Apply 100,000 users", "Apply/users=100000 ns/op", []other{{"10,000 users", "Apply/users=10000 ns/op"}}, under(15e9)},
			{"  peak memory", "Apply/users=100000 peak-MiB", nil, under(1024)},
		}},
		{"apply", ".", "AutoRoles", "1x", []figure{
			{"A launch during 1,000 auto roles", "AutoRoles slowest-ms", nil, under(1000)},
		}},
		{"audit", ".", "Audit/records=1000000", "1x", trail("Audit/records=1000000/")},
		{"access", ".", "AccessCheck//entries=100000", "10x", append(access("bbolt"), access("postgres")...)},
		{"server", ".", "Server", "1x", append(server("bbolt", atLeastTimes(5)), server("PostgreSQL", goal{})...)},
	}
}

func flood(kind string) figure {
	return figure{"8 MiB of " + kind + " text", "Flood icp-" + kind + "-ms", []other{{"tmux", "Flood tmux-" + kind + "-ms"}}, atMostTimes(1.5)}
}

func decisions() (figures []figure) {
	for _, users := range []int{1_000, 10_000, 100_000} {
		of := func(engine string) string { return fmt.Sprintf("Decide/users=%d/%s ns/op", users, engine) }
		figures = append(figures,
			figure{fmt.Sprintf("A decision, %d users", users), of("icp"),
				[]other{{"floor", of("floor")}, {"cedar-go", of("cedar")}, {"Casbin", of("casbin")}}, atMostTimes(3)},
			figure{"  through the gate", fmt.Sprintf("DecideThroughTheGate/users=%d ns/op", users), nil, goal{}})
	}
	return figures
}

func trail(prefix string) []figure {
	figures := []figure{{"1,000,000 records, a user's day", prefix + "one_user's_last_day ns/op", nil, goal{}}}
	for _, task := range []string{"csv", "jsonl", "xlsx", "html", "sessions", "verify"} {
		figures = append(figures, figure{"  " + task, prefix + task + " ns/op", []other{{"in", prefix + task + " heap-MiB"}}, goal{}})
	}
	return figures
}

func access(engine string) []figure {
	of := func(call string) string { return "AccessCheck/" + engine + "/entries=100000/" + call + " ns/op" }
	return []figure{
		{"10,000 objects, " + engine, of("allowed"), []other{{"with denials", of("denials")}, {"over HTTPS", of("https")}}, under(50e6)},
		{"  a process's first call", of("first"), nil, under(50e6)},
	}
}

func server(engine string, launchRate goal) []figure {
	launches, panels := "ServerLaunches/"+engine+" ", "ServerPanels/"+engine+" "
	return []figure{
		{"Launches by 64 clients, " + engine, launches + "launches/s", []other{{"bare Update", launches + "updates/s"}, {"empty calls", launches + "calls/s"}}, launchRate},
		{"  from a load generator", launches + "generated/s", []other{{"bare Update", launches + "updates/s"}}, launchRate},
		{"  5,000 panels", panels + "panels-MiB", nil, under(512)},
		{"  a change reaches them all", panels + "tell-s", nil, goal{}},
		{"  200 sign-ins at once", panels + "shift-s", nil, goal{}},
		{"  peak memory by then", panels + "shift-MiB", nil, under(512)},
	}
}
