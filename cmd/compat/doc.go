// Package compat checks today's code against every release: programs written
// against a release still compile, what it stored is still served, and its
// processes still run beside today's. It holds only tests, which `make compat` runs.
package compat
