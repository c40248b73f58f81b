package consent

import "slices"

// choice is one option of a select.
type choice struct{ Value, Label string }

var (
	angleChoices = []choice{
		{"front", "Front"}, {"left", "Left side"}, {"right", "Right side"},
		{"three_quarter", "Three-quarter"}, {"full_body", "Full body"}, {defaultAngle, "Other"},
	}
	ageChoices = []choice{
		{"", "Not given"}, {"18_24", "18 to 24"}, {"25_34", "25 to 34"}, {"35_44", "35 to 44"},
		{"45_54", "45 to 54"}, {"55_64", "55 to 64"}, {"65_plus", "65 or over"},
	}
)

// including keeps a value that was set through the API among the choices.
func including(choices []choice, value string) ([]choice, choice) {
	if i := slices.IndexFunc(choices, func(c choice) bool { return c.Value == value }); i >= 0 {
		return choices, choices[i]
	}
	extra := choice{Value: value, Label: value}
	return append(slices.Clip(choices), extra), extra
}

func angleLabel(angle string) string {
	_, chosen := including(angleChoices, angle)
	return chosen.Label
}

// profileInput is a profile's field in a form: a select if it has Choices.
type profileInput struct {
	Name, Label, Value string
	Choices            []choice
}

func newProfileInput(field profileField) profileInput {
	input := profileInput{Name: field.name, Label: field.label, Value: field.text()}
	if field.name == "age_range" {
		input.Choices, _ = including(ageChoices, input.Value)
	}
	return input
}
