package ism_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/icp/icp/internal/testkit/planttest"
)

func TestConformance(t *testing.T) { planttest.Conformance(t) }

func TestEveryPackageThatUsesAPlantHasAConformanceTest(t *testing.T) {
	t.Parallel()
	const line = "func TestConformance(t *testing.T) { planttest.Conformance(t) }"
	files, _ := filepath.Glob("internal/*/*_test.go") // the pattern is valid
	usesPlant, hasLine := map[string]bool{}, map[string]bool{}
	for _, file := range files {
		source, err := os.ReadFile(file)
		if err != nil {
			t.Fatal(err)
		}
		if strings.Contains(string(source), `/planttest"`) {
			usesPlant[filepath.Dir(file)] = true
		}
		if strings.Contains(string(source), "\n"+line) {
			hasLine[filepath.Dir(file)] = true
		}
	}
	if len(usesPlant) == 0 {
		t.Fatal("no package in ism/internal uses a plant")
	}
	for dir := range usesPlant {
		if !hasLine[dir] {
			t.Errorf("the tests of ism/%s do not run through HTTPS or on PostgreSQL. Add to them:\n%s", dir, line)
		}
	}
}
