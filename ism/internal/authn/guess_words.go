package authn

// keyboards has a layout a line and a row a word. What Shift gives follows "¦".
const keyboards = `1234567890-=¦!@#$%^&*()_+ qwertyuiop[] asdfghjkl;' zxcvbnm,./
1234567890ß¦!"§$%&/()=? qwertzuiopü asdfghjklöä yxcvbnm
1234567890¦&é"'(-è_çà azertyuiop qsdfghjklm wxcvbn
1234567890 йцукенгшщзхъ фывапролджэ ячсмитьбю
789 456 123 0`

// commonWords are the words that people most often put in a password. Each
// counts as one piece, so a passphrase may well hold some.
const commonWords = `
password passwort passwd pass pwd passphrase passcode secret secure security private login logon signin access
letmein opensesame open changeme change default initial temporary temp welcome hello test testing demo sample example
guest user username admin administrator root superuser supervisor manager master system server computer internet
network database account new old my your the this that is not no yes me you it in for and one two three four five
six seven eight nine ten zero first long longer very super strong good best simple easy same again please enter
nothing whatever forgot remember trustno1 donttell qwerty azerty qwertz asdf qaz wsx edc rfv tgb yhn ujm zaq xsw
1qaz2wsx3edc4rfv5tgb6yhn7ujm 1qaz2wsx3edc4rfv 1qaz2wsx qazwsxedcrfvtgbyhn qazwsxedc qweasdzxc 147258369 159357 31415926535
contraseña contrasena motdepasse senha parola wachtwoord haslo mima пароль 密码 パスワード woaini 5201314 teamo jetaime

operator engineer maintenance service support control panel room station plant factory power company office work
shift scada integrated

january february march april may june july august september october november december
monday tuesday wednesday thursday friday saturday sunday spring summer autumn fall winter christmas birthday today

iloveyou love lover loves forever always baby angel darling sweetheart honey family mother father friend friends happy
lucky beautiful princess prince queen king god jesus heaven freedom sunshine rainbow flower butterfly star shadow magic
dragon monkey tiger lion eagle dog cat puppy kitty chocolate cookie cheese coffee banana apple orange purple
black blue red green money football soccer baseball basketball hockey liverpool arsenal chelsea barcelona realmadrid
manchester united champion winner player hunter killer ninja superman batman spiderman starwars pokemon minecraft
harrypotter matrix ferrari mustang google microsoft windows linux samsung facebook
michael jennifer jessica daniel david james john robert thomas william charlie andrew alexander maria anna michelle
`

// sayings are refused only as they stand, without their spaces.
const sayings = `
correcthorsebatterystaple thequickbrownfox thequickbrownfoxjumpsoverthelazydog thequickbrownfoxjumpedoverthelazydog
maytheforcebewithyou tobeornottobe tobeornottobethatisthequestion loremipsumdolorsitamet supercalifragilisticexpialidocious
onceuponatime twinkletwinklelittlestar maryhadalittlelamb happybirthdaytoyou allyouneedislove youllneverwalkalone
nevergonnagiveyouup winteriscoming livelongandprosper youshallnotpass toinfinityandbeyond thelordismyshepherd
onetwothreefourfivesix thisismynewpassword thisisaverylongpassword thisisnotmypassword idontknowmypassword
`
