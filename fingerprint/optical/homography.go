package optical

import "math"

// homography maps a plane to a picture of it:
//
//	(x, y) → (h₀x + h₁y + h₂, h₃x + h₄y + h₅) / (h₆x + h₇y + 1)
type homography [8]float64

// similarity takes from to to, and multiplies offsets from there by turn.
func similarity(from, to, turn point) homography {
	shift := to - from*turn
	return homography{real(turn), -imag(turn), real(shift), imag(turn), real(turn), imag(shift)}
}

// apply returns the image of p and the magnification there. It fails where the
// map mirrors the plane or collapses it, which no camera does.
func (h *homography) apply(p point) (at point, scale float64, ok bool) {
	x, y := real(p), imag(p)
	w := h[6]*x + h[7]*y + 1
	u, v := (h[0]*x+h[1]*y+h[2])/w, (h[3]*x+h[4]*y+h[5])/w
	area := ((h[0]-u*h[6])*(h[4]-v*h[7]) - (h[1]-u*h[7])*(h[3]-v*h[6])) / (w * w)
	return complex(u, v), math.Sqrt(area), w > 0 && area > 0
}

// fit returns the least-squares map for the pairs, an affine one unless
// perspective is set. It fails if the pairs do not determine one.
func fit(pairs []pair, perspective bool) (homography, bool) {
	const last = len(homography{})
	n := 6
	if perspective {
		n = last
	}
	// The normal equations, with the right-hand side in the last column.
	var m [last][last + 1]float64
	for _, p := range pairs {
		x, y, u, v := real(p.from), imag(p.from), real(p.to), imag(p.to)
		for _, row := range [2][last + 1]float64{
			{x, y, 1, 0, 0, 0, -u * x, -u * y, u},
			{0, 0, 0, x, y, 1, -v * x, -v * y, v},
		} {
			for i := range n {
				for j, term := range row {
					m[i][j] += row[i] * term
				}
			}
		}
	}
	// The matrix is positive semidefinite, so elimination needs no pivoting.
	for i := range n {
		if m[i][i] < 1e-12 {
			return homography{}, false
		}
		for k := range n {
			if k == i {
				continue
			}
			factor := m[k][i] / m[i][i]
			for j, term := range m[i] {
				m[k][j] -= factor * term
			}
		}
	}
	var h homography
	for i := range n {
		h[i] = m[i][last] / m[i][i]
	}
	return h, true
}
