package process

import (
	"os/exec"
	"testing"
)

func TestAChildThatGotTheTagByChanceIsNoMember(t *testing.T) {
	const mark = "a launch"
	other := exec.Command("sleep", "300")
	if _, err := tagged(mark, func() (int, error) { return 0, other.Start() }); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		_ = other.Process.Kill()
		_ = other.Wait()
	})
	if set := (processSet{mark: mark}); !hasTag(other.Process.Pid, mark) || set.Alive() {
		t.Errorf("it has no tag, or counts as one of %v", set.known)
	}
}
