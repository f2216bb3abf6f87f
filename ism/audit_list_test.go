package ism_test

import (
	"testing"

	"github.com/icp/icp/internal/planttest"
)

func TestTheTrailStartsWithTheStoreAndItsFirstSignIn(t *testing.T) {
	records := planttest.New(t, "").Records()
	if len(records) != 2 || records[0].Event != "init" || records[1].Event != "login" || records[1].User != planttest.AdminName {
		t.Fatalf("got %+v", records)
	}
}
