// Package promise has no code. Its tests hold icp to two promises: a program
// written against a release keeps working, and what a release stored still opens.
// The tests may import any package.
package promise
