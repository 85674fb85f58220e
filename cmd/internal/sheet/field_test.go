package sheet

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/spoqchain/spoq/internal/testrig/fuzztest"
	"github.com/spoqchain/spoq/internal/testrig/testenv"
)

func TestListsFromTheField(t *testing.T) {
	const cost, quantity, id = "buyers will read column", "each row becomes one product", "the system's record ID"
	for file, wants := range map[string][]string{
		"german.csv":                  {"Tee|S2|4012345000016"},
		"odoo-lots-renamed.csv":       {"[MUG-B] Stone mug|SN0002|"},
		"odoo-lots.csv":               {"[MUG-B] Stone mug|SN0002|"},
		"woocommerce.csv":             {"Red mug||4012345000023", cost, quantity},
		"shopify.csv":                 {"row 3: the product has no name, since Shopify", cost},
		"erpnext-serials.csv":         {"Stone mug|SN0002|"},
		"erpnext-fieldnames.csv":      {id, "name=item_name"},
		"odoo-import-compatible.csv":  {id, "name=product_id"},
		"openboxes-quantity.csv":      {quantity},
		"lot-with-slash.csv":          {`"24/117"`, `"N/A"`, "--column data=Batch"},
		"apostrophe-serial.csv":       {"Stone mug|00018|"},
		"pandas.csv":                  {"B|2.0|4012345000023\n", `serial "1.0"`},
		"total-row-summed-gtin.csv":   {`row 5: "Total" looks like the sheet's sum`},
		"total-row-summed-serial.csv": {`row 4: "Total" looks like the sheet's sum`},
		"leading-quote.tsv":           {`"Black" tea||`, "White tea||"},
		"same-serial-two-gtins.csv":   {"Green tea|1|4012345000016", "Black tea|1|4012345000023"},
		"many-bad.csv":                {"row 2: ", "row 3: ", "row 4: ", "row 5: ", "row 6: "},
	} {
		rows, warnings, err := read(string(fuzztest.Must(os.ReadFile(testenv.Data(t, "field/lists/"+file)))), Options{})
		got := fmt.Sprintln(warnings, err)
		for _, row := range rows {
			got += row.Name + "|" + row.Serial + "|" + row.GTIN + "\n"
		}
		for _, want := range wants {
			if !strings.Contains(got, want) {
				t.Errorf("%s lacks %q in %s", file, want, got)
			}
		}
	}
}
