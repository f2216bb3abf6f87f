package testenv

import (
	"bytes"
	"os"
	"path/filepath"
	"strconv"
)

// CleanupProcesses returns the IDs of the processes that clean up after the launchers of a home.
func CleanupProcesses(home string) (pids []int) {
	all, _ := filepath.Glob("/proc/[0-9]*/environ")
	for _, path := range all {
		if env, _ := os.ReadFile(path); bytes.Contains(env, []byte("ICP_GUARD=")) && bytes.Contains(env, []byte(home)) {
			pid, _ := strconv.Atoi(filepath.Base(filepath.Dir(path)))
			pids = append(pids, pid)
		}
	}
	return pids
}
