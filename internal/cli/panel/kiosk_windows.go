package panel

import "os"

// Ctrl+Break arrives as an interrupt too.
func keyboardSignals() []os.Signal { return []os.Signal{os.Interrupt} }
