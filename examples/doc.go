// Package examples holds only the tests that run the programs in its folders.
// Its tests may import any package.
package examples
