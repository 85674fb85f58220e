package nodes

import (
	"testing"

	"github.com/spoqchain/spoq/internal/testrig/spoqbinary"
)

func TestMain(m *testing.M) { spoqbinary.Main(m) }
