(** A line of STD: [thread|operation(operand)|location]. *)

From Unbraid Require Export Written.

Definition is_bar (b : byte) : bool := match b with "|"%byte => true | _ => false end.

(** Whether the model language would take the end of this text for a comment. *)
Definition ends_in_comment (t : text) : bool :=
  match cut is_hash t with Some (code, _) => existsb (one_of "^{;") code | None => false end.

(** A comment starts at a [#] that follows a space. [passed] is backwards. *)
Fixpoint before_comment (passed t : text) : text :=
  match t with
  | [] => reverse passed
  | b :: rest => if is_hash b && ends_with_space passed then reverse passed else before_comment (b :: passed) rest
  end.

Definition std_event (line : text) : result fault written :=
  let! (who, rest) := or_else (cut is_bar line) NotThreeFields in
  let! (action, rest) := or_else (cut is_bar rest) NotThreeFields in
  let place := before_comment [] rest in
  require negb (existsb is_bar place) else NotThreeFields in
  require negb (ends_in_comment who) else ThreadEndsInComment in
  let! who := field who in
  let! (word, inside) := call action in
  let! o := operation_of std_keywords (trim word) in
  let! operands := if is_blank inside then Ok [] else let! name := field inside in Ok [name] in
  let! place := field place in
  event_of who o operands place.
