(** Maps whose keys are texts, as radix trees. Finding or adding a key takes time in proportion to its length and no
    stack, whatever the other keys are. *)

From Coq Require Import FMapPositive.
From Unbraid Require Export Text.
From Unbraid Require Import TextProof.

(** A byte's place among its siblings. Names differ mostly in their digits, so those are nearest the top. *)
Definition place_of : byte -> positive := Eval compute in tabulate (fun b => N.succ_pos (N.lxor (Byte.to_N b) 48)).

Lemma place_of_injective a b : place_of a = place_of b -> a = b.
Proof.
  assert (undo : forall c, Byte.of_N (N.lxor (Pos.pred_N (place_of c)) 48) = Some c) by now intros [].
  intros same. generalize (undo a). rewrite same, undo. congruence.
Qed.

(** Every key here starts with [stem]. The stem itself may be a key, and the others are sorted by their next byte. *)
Inductive dictionary (A : Type) := Keys (stem : text) (value : option A) (below : PositiveMap.t (dictionary A)).
Arguments Keys {A}.

Section Dictionary.
  Context {A : Type}.

  Notation children := (PositiveMap.t (dictionary A)).

  Definition childless : children := PositiveMap.empty _.
  Definition child (b : byte) (below : children) : option (dictionary A) := PositiveMap.find (place_of b) below.
  Definition under (b : byte) (d : dictionary A) (below : children) : children := PositiveMap.add (place_of b) d below.

  Definition no_keys : dictionary A := Keys [] None childless.

  Fixpoint look_up (key : text) (d : dictionary A) : option A :=
    match key, d with
    | [], Keys [] value _ => value
    | [], Keys (_ :: _) _ _ => None
    | b :: key, Keys [] _ below => match child b below with Some d => look_up key d | None => None end
    | b :: key, Keys (c :: stem) value below => if same_byte b c then look_up key (Keys stem value below) else None
    end.

  Definition only (key : text) (new : A) : dictionary A := Keys key (Some new) childless.

  Definition prefixed (b : byte) (d : dictionary A) : dictionary A :=
    let (stem, value, below) := d in Keys (b :: stem) value below.

  (** [rebuild] is the way back to the root, kept on the heap. *)
  Fixpoint insert_then (key : text) (new : A) (d : dictionary A) (rebuild : dictionary A -> dictionary A)
    : dictionary A :=
    match key, d with
    | [], Keys [] _ below => rebuild (Keys [] (Some new) below)
    | [], Keys (c :: stem) value below => rebuild (Keys [] (Some new) (under c (Keys stem value below) childless))
    | b :: key, Keys [] value below =>
        let with_child d := rebuild (Keys [] value (under b d below)) in
        match child b below with
        | Some d => insert_then key new d with_child
        | None => with_child (only key new)
        end
    | b :: key, Keys (c :: stem) value below =>
        let old := Keys stem value below in
        if same_byte b c then insert_then key new old (fun d => rebuild (prefixed c d))
        else rebuild (Keys [] None (under b (only key new) (under c old childless)))
    end.

  Definition insert (key : text) (new : A) (d : dictionary A) : dictionary A := insert_then key new d (fun d => d).

  Lemma no_child b : child b childless = None.
  Proof. apply PositiveMap.gempty. Qed.

  Lemma child_under b c d below : child b (under c d below) = if same_byte b c then Some d else child b below.
  Proof.
    destruct (same_byte_spec b c) as [->|]; [apply PositiveMap.gss|apply PositiveMap.gso].
    auto using place_of_injective.
  Qed.

  Lemma look_up_nothing key : look_up key no_keys = None.
  Proof. destruct key; simpl; now rewrite ?no_child. Qed.

  Lemma look_up_only key new other : look_up other (only key new) = if same_text other key then Some new else None.
  Proof.
    revert key. induction other as [|b other IH]; intros [|c key]; simpl; rewrite ?no_child; try easy.
    destruct same_byte; [apply IH|easy].
  Qed.

  Lemma insert_then_rebuilds key new : forall d rebuild, exists inserted,
    insert_then key new d rebuild = rebuild inserted /\
    forall other, look_up other inserted = if same_text other key then Some new else look_up other d.
  Proof.
    induction key as [|b key IH]; intros [[|c stem] value below] rebuild; simpl.
    - eexists. split; [easy|]. now intros [|].
    - eexists. split; [easy|]. intros [|a other]; simpl; [easy|]. rewrite child_under, no_child. now destruct same_byte.
    - destruct child eqn:found; [edestruct IH as (inserted & -> & spec)|].
      all: eexists; split; [easy|]; intros [|a other]; simpl; [easy|]; rewrite child_under.
      all: destruct (same_byte_spec a b) as [->|]; now rewrite ?found, ?spec, ?look_up_only.
    - destruct (same_byte_spec b c) as [<-|]; [edestruct IH as ([] & -> & spec)|].
      all: eexists; split; [easy|]; intros [|a other]; simpl; [easy|]; rewrite ?child_under, ?no_child.
      + now destruct same_byte; rewrite ?spec.
      + destruct (same_byte_spec a b), (same_byte_spec a c); rewrite ?look_up_only; simpl; congruence.
  Qed.

  Lemma look_up_insert key new d other :
    look_up other (insert key new d) = if same_text other key then Some new else look_up other d.
  Proof. unfold insert. now edestruct insert_then_rebuilds as (inserted & -> & ->). Qed.
End Dictionary.
