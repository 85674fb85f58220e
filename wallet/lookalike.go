package wallet

import (
	"strings"
	"unicode"

	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"
)

// That two names look alike is advice to administrators and no rule of the
// ledger, since the Unicode tables behind it differ between builds.

// twins lists, for each Latin letter, the characters that pass for it in one
// case or the other and that normalisation does not fold into it.
var twins = map[rune]string{
	'a': "аαɑᴀꭺꓮ", 'b': "вβьъƅʙᏼꓐ", 'c': "сᴄⲥꮯꓚ", 'd': "ԁđðɗᴅꭰꓓ", 'e': "еεєҽᴇ℮ꭼꓰ", 'f': "ғϝƒꜰꓝ",
	'g': "ɡɢԍցꮐꓖ", 'h': "нηһħհʜꮋꓧ", 'j': "јϳȷᴊꭻꓙ", 'k': "кκĸᴋꮶꓗ", 'l': "i1ıɩɪіӏιłƚʟǀꮮꓲꓡ", 'm': "мμᴍꮇꓟ",
	'n': "νոпɴꓠ", 'o': "0оοσøօᴏⲟ〇ꓳ", 'p': "рρᴘⲣꮲꓑ", 'q': "ԛզ", 'r': "гʀꭱꓣ", 's': "ѕꜱꮪꓢ", 't': "тτŧᴛꭲꓔ",
	'u': "սᴜʋꓴ", 'v': "ѵᴠꮩꓦ", 'w': "ԝѡωɯᴡꮃꓪ", 'x': "хχꓫ", 'y': "уүγυʏꓬ", 'z': "ζᴢꮓꓜ",
}

// byShape replaces the characters that folding would turn into another letter
// than they look like, or drop.
var byShape = strings.NewReplacer("ν", "v", "υ", "u", "η", "n", "μ", "u", "ς", "c", "|", "l", "!", "l", "@", "a", "$", "s", "×", "x")

// Normalisation turns the lunate sigmas into ordinary ones.
var lunate = strings.NewReplacer("ϲ", "c", "Ϲ", "c")

var pairs = strings.NewReplacer("rn", "m", "vv", "w", "cl", "d", "æ", "ae", "œ", "oe")

var latin = func() map[rune]rune {
	m := map[rune]rune{}
	for letter, others := range twins {
		for _, other := range others {
			m[other] = letter
		}
	}
	return m
}()

// lookAlike reports whether two names differ only in case, spacing, punctuation,
// accents and look-alike letters.
//
// Some characters have two readings: "!" is punctuation or an l, and a small nu
// is a Greek N or a v. So names are compared as they are spelt and as they look.
func lookAlike(a, b string) bool {
	return skeleton(a) == skeleton(b) || skeleton(shape(a)) == skeleton(shape(b))
}

func shape(name string) string { return byShape.Replace(norm.NFKD.String(lunate.Replace(name))) }

func skeleton(name string) string {
	folded := cases.Fold().String(norm.NFKD.String(name))
	return pairs.Replace(strings.Map(func(r rune) rune {
		r = unicode.ToLower(r)
		if letter, ok := latin[r]; ok {
			return letter
		}
		if !unicode.In(r, unicode.L, unicode.N) || unicode.Is(unicode.Other_Default_Ignorable_Code_Point, r) {
			return -1
		}
		return r
	}, folded))
}

// reorders reports whether a name holds a control that changes the order in
// which its letters are shown, so that it could pass for any other.
func reorders(name string) bool {
	return strings.ContainsFunc(name, func(r rune) bool { return unicode.Is(unicode.Bidi_Control, r) })
}
