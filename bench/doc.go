// Package bench measures icp beside its peers and its floors. It is a module
// of its own, so that the peers are no dependency of the product.
package bench
