// Package sramsim simulates the start-up state of a chip's memory, for the demo
// and for tests. A simulated chip follows from its seed and keeps no secret.
package sramsim

import "math/rand/v2"

const (
	// Size is the length of a readout in bytes.
	Size = 4096
	// noise is the chance that a cell wakes up against its inclination. Two
	// readouts then differ in 6% of their bits, as on real chips.
	noise = 0.03
)

// Chip is one simulated memory. It is not safe for concurrent use.
type Chip struct {
	inclination [Size]byte
	random      *rand.Rand
}

// NewChip makes the chip with this seed.
func NewChip(seed uint64) *Chip {
	c := &Chip{random: rand.New(rand.NewPCG(seed, Size))}
	for i := range c.inclination {
		c.inclination[i] = byte(c.random.Uint32())
	}
	return c
}

// Readout powers the chip up and returns what its memory holds.
func (c *Chip) Readout() []byte {
	readout := c.inclination
	for i := range 8 * Size {
		if c.random.Float64() < noise {
			readout[i/8] ^= 1 << (i % 8)
		}
	}
	return readout[:]
}
