package stations_test

import (
	"testing"

	"github.com/icp/icp/internal/testkit/planttest"
)

func TestConformance(t *testing.T) { planttest.Conformance(t) }
