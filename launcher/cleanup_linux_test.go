package launcher_test

import (
	"syscall"
	"testing"
	"time"

	"github.com/icp/icp/internal/sys/filelock"
	"github.com/icp/icp/internal/testkit/testenv"
)

func TestAnOpenLauncherRescuesWhatAKilledCleanupProcessCouldNot(t *testing.T) {
	p, phone := newPlant(t), newPhone(t)
	wantSaved := p.installSaver(phone.number)
	kill := p.startPanel()
	phone.answer()
	testenv.Until(t, "there is a guard", func() bool { return len(testenv.CleanupProcesses(p.home)) > 0 })
	for _, cleanup := range testenv.CleanupProcesses(p.home) {
		check(t, syscall.Kill(cleanup, syscall.SIGKILL))
	}
	kill()
	wantSaved()
}

func TestTheCleanupProcessWaitsForALockedEntry(t *testing.T) {
	p, phone := newPlant(t), newPhone(t)
	p.install(app(play("say", "{{file:a.ini}}", "call", phone.number)))
	p.store("a.ini", "old", "")
	kill := p.startPanel()
	phone.answer()
	testenv.Until(t, "there is a guard", func() bool { return len(testenv.CleanupProcesses(p.home)) > 0 })
	cleanup := testenv.CleanupProcesses(p.home)[0]
	check(t, syscall.Kill(cleanup, syscall.SIGSTOP))
	kill()
	entry, err := filelock.Lock(p.journal()[0])
	check(t, err)
	check(t, syscall.Kill(cleanup, syscall.SIGCONT))
	time.AfterFunc(300*time.Millisecond, entry.Close) // how long the other one looks
	p.reportAfterCleanup()
	if exit := p.recordedExit(); !exit.Lost {
		t.Errorf("recorded %+v", exit)
	}
}
