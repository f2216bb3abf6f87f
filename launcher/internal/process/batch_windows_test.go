package process

import "testing"

func TestABatchFileStartsInNoNetworkFolder(t *testing.T) {
	for dir, allowed := range map[string]bool{"": true, `C:\Plant`: true, `tools`: true, `\\files\plant\tools`: false, `//files/plant`: false} {
		if err := checkBatchFolder(dir); (err == nil) != allowed {
			t.Errorf("%q gives %v", dir, err)
		}
	}
}
