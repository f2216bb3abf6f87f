package ui

import (
	"strings"
	"testing"

	"github.com/icp/icp/internal/testkit/planttest"
	"github.com/icp/icp/ism/api"
)

func TestAnEmergencyIsTakenShownGivenBackAndReviewed(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "[apps.trip]\ntitle = 'Trip a boiler'\ncommand = ['true']\n[roles.lead]\ngrants = ['trip']\n[users.op1]\nemergency_roles = ['lead']")
	p.SignIn("op1")
	l := signedIn(t, p.Conn, "op1")
	l.press("/emergency", "enter", "no lead on site", "enter", "not it", "enter")
	l.until("The password is wrong")
	l.press(planttest.Password, "enter")
	l.until("Emergency access: you hold lead until")
	l.until("Trip a boiler")
	l.press("/end emergency", "enter", "y")
	l.until("Your emergency access as lead has ended")
	l.lacks("you hold", "Trip a boiler")

	l = signedIn(t, p.Conn, planttest.AdminName)
	l.press("/audit overview", "enter")
	l.until("op1 as lead: no lead on site")
	l.press("m")
	l.until("to review")
	l.press("enter")
	l.until("emergency.take")
	l.lacks("login")
	l.press("esc", "r", "Justified.", "tab", "enter")
	l.until("reviewed")
	l.press("esc")
	l.wait("the overview to clear", func() bool { return !strings.Contains(l.screen(), "emergency access to review") })
}

func TestAStationIsAddedAndRevokedAndItsPanelSaysSo(t *testing.T) {
	t.Parallel()
	p := planttest.New(t, "")
	l := signedIn(t, p.Conn, planttest.AdminName)
	l.press("/stations", "enter", "a", "hall", "enter")
	l.until("The code for hall")
	_, rest, _ := strings.Cut(l.screen(), "--enroll ")
	hall := p.Presenting(planttest.Do(t, p.Nobody(), api.StationEnroll, api.StationEnrollRequest{Code: rest[:19], PublicKey: planttest.StationKey(t)}))
	there := signedIn(t, hall.Conn, planttest.AdminName)
	there.until("admin · hall")

	l.press("esc")
	l.until("enrolled")
	l.press("d", "y")
	l.until("revoked")
	there.until("Nobody can sign in here: the station hall was revoked")
}
