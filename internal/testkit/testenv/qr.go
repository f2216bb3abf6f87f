package testenv

import (
	"image"
	"image/color"
	"image/png"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// ScanQR has zbarimg read a picture of a dark terminal that shows screen.
func ScanQR(t testing.TB, screen string) string {
	t.Helper()
	const cell = 6 // pixels wide, and twice that high
	zbarimg, lines := Program(t, "zbarimg"), strings.Split(screen, "\n")
	picture := image.NewGray(image.Rect(0, 0, 100*cell, 2*len(lines)*cell))
	for row, line := range lines {
		for column, r := range []rune(line) {
			for y := range 2 * cell {
				for x := range cell {
					if r == '█' || r == '▀' && y < cell || r == '▄' && y >= cell {
						picture.Set(column*cell+x, 2*row*cell+y, color.White)
					}
				}
			}
		}
	}
	file, err := os.Create(filepath.Join(t.TempDir(), "screen.png"))
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	if err := png.Encode(file, picture); err != nil {
		t.Fatal(err)
	}
	text, err := exec.Command(zbarimg, "--quiet", "--raw", "--nodbus", file.Name()).Output()
	if err != nil {
		t.Fatalf("zbarimg finds no code: %v\n%s", err, screen)
	}
	return strings.TrimSpace(string(text))
}
