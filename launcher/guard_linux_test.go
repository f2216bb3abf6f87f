package launcher_test

import (
	"strings"
	"syscall"
	"testing"

	"github.com/icp/icp/internal/testenv"
)

func TestAnOpenLauncherRescuesWhatAKilledGuardCouldNot(t *testing.T) {
	p, phone := newPlant(t), newPhone(t)
	a := app(play("write", "{{file:a.ini}}", "new", "call", phone.number))
	a.Essential, a.WriteBack = true, true
	p.install(a)
	p.store("a.ini", "old", "")
	kill := p.startPanel()
	phone.answer()
	testenv.Until(t, "there is a guard", func() bool { return len(testenv.Guards(p.home)) > 0 })
	for _, guard := range testenv.Guards(p.home) {
		check(t, syscall.Kill(guard, syscall.SIGKILL))
	}
	kill()
	a.Command = play("cat", "{{file:a.ini}}")
	p.install(a)
	if r := p.run(); r.err != nil || !strings.Contains(r.output, "new") {
		t.Errorf("got %+v", r)
	}
}
