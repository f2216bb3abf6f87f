package main

import (
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"
	"time"
)

func check(b *testing.B, err error) {
	b.Helper()
	if err != nil {
		b.Fatal(err)
	}
}

// must(f())(b) is f's result, unless f fails.
func must[T any](result T, err error) func(*testing.B) T {
	return func(b *testing.B) T {
		b.Helper()
		check(b, err)
		return result
	}
}

func milliseconds(work func()) float64 {
	began := time.Now()
	work()
	return time.Since(began).Seconds() * 1000
}

func median(all []float64) float64 { return slices.Sorted(slices.Values(all))[len(all)/2] }

// statusMiB returns one of the sizes that Linux keeps of a process.
func statusMiB(b *testing.B, pid int, field string) float64 {
	_, size, _ := strings.Cut(string(must(os.ReadFile(fmt.Sprintf("/proc/%d/status", pid)))(b)), field+":")
	var kiB float64
	must(fmt.Sscan(size, &kiB))(b)
	return kiB / 1024
}
