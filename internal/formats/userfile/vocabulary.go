package userfile

import (
	"strings"
	"sync"
)

// What other systems say of an account or of a job. Each entry is compared without its case, spaces and punctuation.
//
//nolint:misspell // most of it is not English
var (
	// An expired or reset password is the other system's affair, and leaves the account open.
	isOpenWord = wordSet(`active enabled unlocked activated employed current normal
		provisioned pending_user_action recovery password_reset password_expired
		aktiv aktiviert actif activé activée activo activa habilitado ativo ativa attivo attiva abilitato actief ingeschakeld aktywny aktywne
		активен активна активный включен включена работает
		正常 启用 已启用 在职 活跃 激活 已激活 啟用 已啟用 在職 有效 有効 アクティブ 在籍 在籍中 在職中 활성 재직 정상`)
	// These leave an account open too, but do not show that a column is about accounts.
	isContractWord = wordSet("full_time part_time permanent temporary contractor intern probation vollzeit teilzeit 正式 试用 试用期 試用 实习")
	isClosedWord   = wordSet(`inactive not_active disabled locked locked_out blocked suspended deactivated deprovisioned staged archived deleted
		expired closed terminated resigned retired dismissed deceased separated offboarded departed left leaver leavers former
		inaktiv deaktiviert gesperrt gelöscht ausgeschieden ausgetreten gekündigt
		inactif désactivé désactivée suspendu suspendue bloqué bloquée verrouillé archivé sorti sortie licencié
		inactivo inactiva desactivado desactivada deshabilitado deshabilitada suspendido suspendida bloqueado bloqueada baja despedido
		inativo inativa desativado desativada suspenso desligado desligada demitido
		inattivo disattivato disabilitato sospeso bloccato cessato inactief uitgeschakeld geblokkeerd uit_dienst
		nieaktywny nieaktywne zablokowany zablokowane zwolniony
		неактивен неактивна отключен отключён отключена заблокирован заблокирована уволен уволена
		禁用 已禁用 停用 已停用 锁定 已锁定 离职 已离职 冻结 已冻结 注销 已注销 暂停 已暂停 已删除 已归档 退休 辞职
		鎖定 已鎖定 離職 已離職 凍結 停權 已停權 無効 停止 停止中 利用停止 退職 退職済 退職済み 비활성 비활성화 정지 퇴사 퇴직 잠김`)

	// In a header, these suggest the day on which a job ends.
	isEndWord = wordSet(`end ends leaving exit separation termination resignation departure dismissal ende austritt kündigung fin départ sortie cese
		cessazione fim desligamento demissão einddatum zwolnienia увольнения`)

	isStatusWord = wordSet("status state statut état etat estado estatus situação situación stato stan zustand статус состояние 状态 狀態 状態 状況 ステータス 상태")
	// These words also mean a part of a country.
	isRegionWord = wordSet("state état etat estado stato stan")
)

// qualifiers may stand before or after a word of state in a header, which is then still about the person or the account.
const qualifiers = "is has flag account user login employment employee worker staff hr lifecycle current new ad okta " +
	"konto benutzer mitarbeiter beschäftigungs ducompte delutilisateur delacuenta decuenta delusuario delempleado daconta dousuário utente konta " +
	"сотрудника пользователя учетнойзаписи 是否 账号 帐号 账户 帐户 用户 员工 人员 在职 帳號 帳戶 使用者 員工 在職 アカウント ユーザー 在籍 계정 사용자 재직"

// wordSet returns a test of squeezed text against a list. The set is built on first use, which keeps every command's start short.
func wordSet(list string) func(squeezed string) bool {
	set := sync.OnceValue(func() map[string]bool {
		set := map[string]bool{}
		for entry := range strings.FieldsSeq(list) {
			set[squeeze(entry)] = true
		}
		return set
	})
	return func(squeezed string) bool { return set()[squeezed] }
}

// headerIs reports whether a header is a word that passes the test, with up to two qualifiers.
func headerIs(header string, is func(string) bool) bool {
	label, _ := splitHeader(header)
	return isQualified(squeeze(label), is, 2)
}

func isQualified(text string, is func(string) bool, most int) bool {
	if is(text) || most == 0 {
		return is(text)
	}
	for q := range strings.FieldsSeq(qualifiers) {
		for _, rest := range []string{strings.TrimPrefix(text, q), strings.TrimSuffix(text, q)} {
			if rest != text && isQualified(rest, is, most-1) {
				return true
			}
		}
	}
	return false
}
