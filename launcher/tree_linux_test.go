package launcher_test

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/icp/icp/internal/testkit/testenv"
)

// hidden returns a command that leaves a player behind with no parent, session or
// environment of the launch's, and then takes the steps itself. The player calls twice.
func hidden(t *testing.T, left *phone, steps ...string) []string {
	leave := testenv.Program(t, "setsid") + ` -f env -i "$0" play deaf call ` + left.number + " call " + left.number
	return []string{"sh", "-c", leave + ` >/dev/null 2>&1; exec "$0" play ` + strings.Join(steps, " "), play()[0]}
}

func TestAProcessThatHidesEndsWithItsLaunchAndWithNoOther(t *testing.T) {
	p, left, first := newPlant(t), newPhone(t), newPhone(t)
	command := hidden(t, left, "call", first.number)
	p.install(app(command))
	byHand := exec.Command(command[0], command[1:]...)
	check(t, byHand.Start())
	before := left.answer()
	first.answer().proceed()
	check(t, byHand.Wait())

	one, oneLeft, oneFirst := p.start(), left.answer(), first.answer()
	two, twoLeft := p.start(), left.answer()
	oneFirst.proceed()
	await(t, one)
	oneLeft.awaitDeath()
	twoLeft.proceed()
	twoLeft = left.answer()
	two.Stop("")
	await(t, two)
	twoLeft.awaitDeath()
	before.proceed()
	left.answer()
}

func TestAProcessThatHidesEndsAfterAKilledPanel(t *testing.T) {
	p, left, first := newPlant(t), newPhone(t), newPhone(t)
	p.install(app(hidden(t, left, "call", first.number)))
	kill, child := p.startPanel(), left.answer()
	testenv.Until(t, "there is a cleanup process", func() bool { return len(testenv.CleanupProcesses(p.home)) > 0 })
	kill()
	child.awaitDeath()
	p.reportAfterCleanup()
}

// Unless it is root, the launcher cannot read gpg-agent's environment.
func TestAnAgentThatHidesItsEnvironmentEndsWithTheLaunch(t *testing.T) {
	p := newPlant(t)
	home, err := os.MkdirTemp("/tmp", "gpg") // t.TempDir is too long for a socket's path
	check(t, err)
	defer os.RemoveAll(home) // which also ends an agent that is left
	p.install(app([]string{testenv.Program(t, "gpg-connect-agent"), "--homedir", home, "--quiet", "getinfo pid", "/bye"}))
	output := p.run().output
	_, pid, found := strings.Cut(strings.TrimSuffix(output, "\nOK\n"), "D ")
	if line, _ := os.ReadFile("/proc/" + pid + "/cmdline"); !found || strings.Contains(string(line), "gpg-agent") {
		t.Errorf("after %q there still runs %q", output, line)
	}
}
