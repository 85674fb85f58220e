// Package keyboard retraces what a scanner types into a computer that is set to
// another layout than its own.
//
// A scanner poses as a US keyboard and sends keys, not characters. The computer
// turns those into the characters of its own layout.
package keyboard

import "strings"

// A Layout is the characters on a keyboard's 47 printing keys.
type Layout struct {
	// Name is an adjective, as in "a German keyboard".
	Name string

	typed, meant map[rune]rune
}

// The keys by rows, left to right: first without Shift, then with it.
const us = "`1234567890-=" + `qwertyuiop[]\` + `asdfghjkl;'` + "zxcvbnm,./" +
	"~!@#$%^&*()_+" + "QWERTYUIOP{}|" + `ASDFGHJKL:"` + "ZXCVBNM<>?"

// Layouts are those that are tried. Where two explain a text, the first is the likelier.
var Layouts = []Layout{
	layout("German", "^1234567890ß´"+"qwertzuiopü+#"+"asdfghjklöä"+"yxcvbnm,.-"+
		"°!\"§$%&/()=?`"+"QWERTZUIOPÜ*'"+"ASDFGHJKLÖÄ"+"YXCVBNM;:_"),
	layout("French", `²&é"'(-è_çà)=`+"azertyuiop^$*"+"qsdfghjklmù"+"wxcvbn,;:!"+
		"~1234567890°+"+"AZERTYUIOP¨£µ"+"QSDFGHJKLM%"+"WXCVBN?./§"),
	layout("Italian", `\1234567890'ì`+"qwertyuiopè+ù"+"asdfghjklòà"+"zxcvbnm,.-"+
		`|!"£$%&/()=?^`+"QWERTYUIOPé*§"+"ASDFGHJKLç°"+"ZXCVBNM;:_"),
	layout("Spanish", "º1234567890'¡"+"qwertyuiop`+ç"+"asdfghjklñ´"+"zxcvbnm,.-"+
		`ª!"·$%&/()=?¿`+"QWERTYUIOP^*Ç"+"ASDFGHJKLÑ¨"+"ZXCVBNM;:_"),
	layout("Portuguese", `\1234567890'«`+"qwertyuiop+´~"+"asdfghjklçº"+"zxcvbnm,.-"+
		`|!"#$%&/()=?»`+"QWERTYUIOP*`^"+"ASDFGHJKLÇª"+"ZXCVBNM;:_"),
	layout("Swiss", "§1234567890'^"+"qwertzuiopü¨$"+"asdfghjklöä"+"yxcvbnm,.-"+
		"°+\"*ç%&/()=?`"+"QWERTZUIOPè!£"+"ASDFGHJKLéà"+"YXCVBNM;:_"),
	layout("Belgian", `²&é"'(§è!çà)-`+"azertyuiop^$µ"+"qsdfghjklmù"+"wxcvbn,;:="+
		"³1234567890°_"+"AZERTYUIOP¨*£"+"QSDFGHJKLM%"+"WXCVBN?./+"),
	layout("Swedish or Finnish", "§1234567890+´"+"qwertyuiopå¨'"+"asdfghjklöä"+"zxcvbnm,.-"+
		"½!\"#¤%&/()=?`"+"QWERTYUIOPÅ^*"+"ASDFGHJKLÖÄ"+"ZXCVBNM;:_"),
	layout("Danish", "½1234567890+´"+"qwertyuiopå¨'"+"asdfghjklæø"+"zxcvbnm,.-"+
		"§!\"#¤%&/()=?`"+"QWERTYUIOPÅ^*"+"ASDFGHJKLÆØ"+"ZXCVBNM;:_"),
	layout("Norwegian", `|1234567890+\`+"qwertyuiopå¨'"+"asdfghjkløæ"+"zxcvbnm,.-"+
		"§!\"#¤%&/()=?`"+"QWERTYUIOPÅ^*"+"ASDFGHJKLØÆ"+"ZXCVBNM;:_"),
	layout("Czech", ";+ěščřžýáíé=´"+"qwertzuiopú)¨"+"asdfghjklů§"+"yxcvbnm,.-"+
		"°1234567890%ˇ"+"QWERTZUIOP/('"+`ASDFGHJKL"!`+"YXCVBNM?:_"),
	layout("Hungarian", "0123456789öüó"+"qwertzuiopőúű"+"asdfghjkléá"+"yxcvbnm,.-"+
		`§'"+!%/=()ÖÜÓ`+"QWERTZUIOPŐÚŰ"+"ASDFGHJKLÉÁ"+"YXCVBNM?:_"),
	layout("Croatian or Slovene", "¸1234567890'+"+"qwertzuiopšđž"+"asdfghjklčć"+"yxcvbnm,.-"+
		`¨!"#$%&/()=?*`+"QWERTZUIOPŠĐŽ"+"ASDFGHJKLČĆ"+"YXCVBNM;:_"),
	layout("Turkish", `"1234567890*-`+"qwertyuıopğü,"+"asdfghjklşi"+"zxcvbnmöç."+
		"é!'^+%&/()=?_"+"QWERTYUIOPĞÜ;"+"ASDFGHJKLŞİ"+"ZXCVBNMÖÇ:"),
	layout("Russian", "ё1234567890-="+`йцукенгшщзхъ\`+"фывапролджэ"+"ячсмитьбю."+
		`Ё!"№;%:?*()_+`+"ЙЦУКЕНГШЩЗХЪ/"+"ФЫВАПРОЛДЖЭ"+"ЯЧСМИТЬБЮ,"),
}

func layout(name, keys string) Layout {
	l := Layout{name, map[rune]rune{}, map[rune]rune{}}
	for i, r := range []rune(keys) {
		l.typed[rune(us[i])], l.meant[r] = r, rune(us[i])
	}
	return l
}

// Type returns what arrives in this layout when a scanner sends a text.
func (l Layout) Type(meant string) string { return replace(meant, l.typed) }

// Undo returns the text that a scanner sent. It changes no number of characters.
func (l Layout) Undo(typed string) string { return replace(typed, l.meant) }

func replace(text string, with map[rune]rune) string {
	return strings.Map(func(r rune) rune {
		if other, ok := with[r]; ok {
			return other
		}
		return r
	}, text)
}
