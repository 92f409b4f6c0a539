(** UTF-8, and the spaces and controls of [spec/language.md]. Text is never decoded: in UTF-8 no character's bytes
    occur inside another's, so a character is found by looking for its bytes. *)

From Unbraid Require Export Text.

(** * Well-formed UTF-8, by Table 3-7 of the Unicode Standard *)

Definition is_ascii : byte -> bool := Eval compute in tabulate (between x00 x7f).
Definition continues : byte -> bool := Eval compute in tabulate (between x80 xbf).

Definition is_character2 (a b : byte) : bool := between xc2 xdf a && continues b.

Definition is_character3 (a b c : byte) : bool :=
  match a with xe0 => between xa0 xbf b | xed => between x80 x9f b | _ => between xe1 xef a && continues b end
  && continues c.

Definition is_character4 (a b c d : byte) : bool :=
  match a with xf0 => between x90 xbf b | xf4 => between x80 x8f b | _ => between xf1 xf3 a && continues b end
  && continues c && continues d.

Fixpoint is_utf8 (t : text) : bool :=
  match t with [] => true | a :: t => if is_ascii a then is_utf8 t else
  match t with [] => false | b :: t => if is_character2 a b then is_utf8 t else
  match t with [] => false | c :: t => if is_character3 a b c then is_utf8 t else
  match t with [] => false | d :: t => is_character4 a b c d && is_utf8 t
  end end end end.

(** * Spaces: the characters of one, two and three bytes that have the property White_Space *)

Definition is_space1 (a : byte) : bool := match a with x09 | x0a | x0b | x0c | x0d | x20 => true | _ => false end.

(** U+0085 and U+00A0. *)
Definition is_space2 (a b : byte) : bool := match a, b with xc2, (x85 | xa0) => true | _, _ => false end.

(** U+1680, U+2000 to U+200A, U+2028, U+2029, U+202F, U+205F and U+3000. *)
Definition is_space3 (a b c : byte) : bool :=
  match a, b with
  | xe2, x80 => between x80 x8a c || one_of [xa8; xa9; xaf] c
  | xe2, x81 => same_byte c x9f
  | xe1, x9a | xe3, x80 => same_byte c x80
  | _, _ => false
  end.

Section Spaces.
  Context (one : byte -> bool) (two : byte -> byte -> bool) (three : byte -> byte -> byte -> bool).

  (** Whether the text starts with one of these characters. *)
  Definition starts_with_any (t : text) : bool :=
    match t with [] => false | a :: t => one a ||
    match t with [] => false | b :: t => two a b ||
    match t with [] => false | c :: _ => three a b c
    end end end.

  (** The text without those that it starts with. *)
  Fixpoint skip_all (whole : text) : text :=
    match whole with [] => whole | a :: t => if one a then skip_all t else
    match t with [] => whole | b :: t => if two a b then skip_all t else
    match t with [] => whole | c :: t => if three a b c then skip_all t else whole
    end end end.

  Fixpoint has_any (t : text) : bool :=
    match t with [] => false | _ :: rest => starts_with_any t || has_any rest end.
End Spaces.

Definition trim_start : text -> text := skip_all is_space1 is_space2 is_space3.

Definition has_space : text -> bool := has_any is_space1 is_space2 is_space3.

Definition is_blank (t : text) : bool := is_empty (trim_start t).

Definition is_space2_backwards (b a : byte) : bool := is_space2 a b.
Definition is_space3_backwards (c b a : byte) : bool := is_space3 a b c.

Definition ends_with_space (backwards : text) : bool :=
  starts_with_any is_space1 is_space2_backwards is_space3_backwards backwards.

(** The result is backwards too. *)
Definition trim_end (backwards : text) : text := skip_all is_space1 is_space2_backwards is_space3_backwards backwards.

Definition trim (t : text) : text := reverse (trim_end (reverse (trim_start t))).

(** * Controls, and U+FEFF, the byte-order mark *)

Definition is_control1 : byte -> bool := Eval compute in tabulate (fun a => between x00 x1f a || same_byte a x7f).

Definition is_control2 (a b : byte) : bool := match a with xc2 => between x80 x9f b | _ => false end.

Definition is_order_mark (a b c : byte) : bool := match a, b, c with xef, xbb, xbf => true | _, _, _ => false end.

Definition has_invisible : text -> bool := has_any is_control1 is_control2 is_order_mark.

Definition skip_order_marks : text -> text := skip_all (fun _ => false) (fun _ _ => false) is_order_mark.
