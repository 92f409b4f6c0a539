(** A table gives different names different numbers, and never changes one. *)

From Coq Require Export FinFun.
From Unbraid Require Export Symbols TextProof.

(** * One table *)

Definition has (table : names) (name : text) (n : N) : Prop := look_up name (numbers table) = Some n.

Definition orderly (table : names) : Prop :=
  forall name n, has table name n -> n < how_many table /\ spelling table n = name.

Definition keeps (old new : names) : Prop := forall name n, has old name n -> has new name n.

Lemma no_names_orderly : orderly no_names.
Proof. intros name n. unfold has. simpl. now rewrite look_up_nothing. Qed.

Lemma intern_has name old n new :
  intern name old = (n, new) -> orderly old -> orderly new /\ keeps old new /\ has new name n.
Proof.
  unfold intern, orderly, keeps, has, spelling. destruct look_up eqn:found; intros [= <- <-] ordered; [auto|].
  simpl. setoid_rewrite look_up_insert. setoid_rewrite entry_or_enter. split; [|split].
  - intros other k. destruct (same_text_spec other name) as [->|].
    + intros [= <-]. rewrite N.eqb_refl. split; [lia|easy].
    + intros [? ?]%ordered. destruct (N.eqb_spec (how_many old) k); split; lia || easy.
  - intros other k. destruct (same_text_spec other name); congruence.
  - now destruct (same_text_spec name name).
Qed.

Lemma number_or_has spare table name n : has table name n -> number_or spare table name = n.
Proof. unfold number_or. now intros ->. Qed.

Lemma number_or_injective spare table : Injective spare -> orderly table -> Injective (number_or spare table).
Proof.
  intros distinct ordered a b. unfold number_or. generalize (ordered a) (ordered b). unfold has.
  destruct (look_up a) as [m|], (look_up b) as [n|]; intros of_a of_b same.
  - destruct (of_a m), (of_b n); congruence.
  - destruct (of_a m); [easy|lia].
  - destruct (of_b n); [easy|lia].
  - apply distinct. lia.
Qed.

(** * The three tables *)

Definition all_orderly (s : symbols) : Prop := orderly (threads s) /\ orderly (operands s) /\ orderly (locations s).

Definition extends (old new : symbols) : Prop :=
  keeps (threads old) (threads new) /\ keeps (operands old) (operands new) /\ keeps (locations old) (locations new).

(** [e] is [w] with the numbers that [s] has for its names. *)
Definition stands_for (s : symbols) (e : event) (w : written) : Prop :=
  has (threads s) (thread_name w) (thread e) /\ operation e = keyword w /\
  has (operands s) (local_name w) (local e) /\ has (locations s) (location w) (label e) /\
  match operand_name w, operand e with
  | Some name, Some n => has (operands s) name n
  | None, None => True
  | _, _ => False
  end.

Lemma no_symbols_orderly : all_orderly no_symbols.
Proof. repeat apply conj; apply no_names_orderly. Qed.

Lemma extends_refl s : extends s s.
Proof. unfold extends, keeps. auto. Qed.

Lemma extends_trans a b c : extends a b -> extends b c -> extends a c.
Proof. unfold extends, keeps. intuition auto. Qed.

Lemma still_stands_for old new e w : extends old new -> stands_for old e w -> stands_for new e w.
Proof. unfold extends, keeps, stands_for. destruct (operand_name w), (operand e); intuition auto. Qed.

Lemma intern_event_stands_for w old e new :
  intern_event w old = (e, new) -> all_orderly old -> all_orderly new /\ extends old new /\ stands_for new e w.
Proof.
  unfold intern_event, all_orderly, extends, stands_for. intros interned (? & ? & ?).
  destruct (operand_name w);
    repeat (destruct intern eqn:step in interned; apply intern_has in step as (? & ? & ?); [|assumption]);
    injection interned as <- <-; unfold keeps in *; simpl; intuition auto.
Qed.
