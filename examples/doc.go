// Package examples holds only the tests that run the programs in its folders.
package examples
