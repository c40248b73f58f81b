package jobs

type prepareLikenessArgs struct{ stepArgs }

func (prepareLikenessArgs) Kind() string { return "prepare_likeness" }
