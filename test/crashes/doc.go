// Package crashes holds the tests that kill the spoq command, fill its disk,
// and run many of it at once. They need Linux.
package crashes
