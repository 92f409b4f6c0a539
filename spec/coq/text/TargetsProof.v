(** The events that the kernel gets are the written ones, under a faithful numbering. *)

From Unbraid Require Export ReaderProof Targets.

Lemma tag_injective p : forall q r s, tag p q = tag r s -> p = r /\ q = s.
Proof. induction p; intros q [] s [= same]; try apply IHp in same; intuition congruence. Qed.

Lemma paired_injective a b c d : paired a b = paired c d -> a = c /\ b = d.
Proof.
  intros [= [first%(f_equal Pos.pred_N) second%(f_equal Pos.pred_N)]%tag_injective].
  now rewrite !N.pos_pred_succ in *.
Qed.

Lemma second_of_paired m n : second_of (paired m n) = n.
Proof. simpl. induction (N.succ_pos m); simpl; auto using N.pos_pred_succ. Qed.

Lemma as_number_injective : Injective as_number.
Proof.
  intros s. induction s as [|a s IH]; intros [|b t]; try easy.
  intros [->%to_N_injective ->%IH]%paired_injective. easy.
Qed.

Lemma name_number_injective table : orderly table -> Injective (name_number table).
Proof. apply number_or_injective, as_number_injective. Qed.

Lemma thread_number_injective s : all_orderly s -> Injective (thread_number s).
Proof. intros (? & ? & _). apply number_or_injective; auto using name_number_injective. Qed.

Lemma is_member_recruit c u v : is_member (recruit c u) v = (u =? v) || is_member c v.
Proof.
  unfold recruit. destruct (is_member c u) eqn:already; [now destruct (N.eqb_spec u v) as [<-|]|].
  apply has_entry_enter.
Qed.

Lemma is_member_crew_of {A} (items : list (item A)) u :
  is_member (crew_of items) u = existsb (fun e => thread (its_event e) =? u) items.
Proof.
  unfold crew_of. induction items as [|e items IH] using rev_ind.
  - apply has_entry_none.
  - rewrite fold_left_app, existsb_app. simpl. now rewrite is_member_recruit, IH, orb_false_r, orb_comm.
Qed.

Section Numbering.
  Context (s : symbols) (ordered : all_orderly s) (input : list written).

  (** What [intern_event] and [resolve] do together, as a function of the written event alone. *)
  Definition numbered (w : written) : event :=
    let place := name_number (locations s) (location w) in
    let of_name := name_number (operands s) in
    {| thread := thread_number s (thread_name w);
       operation := keyword w;
       local := of_name (local_name w);
       operand :=
         if names_thread (keyword w) then option_map (fun u => thread_number s (target_in input u)) (operand_name w)
         else option_map of_name (operand_name w);
       label :=
         match operand_name w with
         | Some u => if names_thread (keyword w) then paired place (of_name u) else place
         | None => place
         end |}.

  Lemma numbered_injective : Injective numbered.
  Proof.
    pose proof (thread_number_injective s ordered) as of_threads.
    destruct ordered as (_ & of_operands%name_number_injective & of_places%name_number_injective).
    intros [who o x l p] [who' o' x' l' p'] same. unfold numbered in same. cbn -[paired] in same.
    injection same as ->%of_threads -> same_operand ->%of_operands same_label.
    destruct (names_thread o'), x, x'; try easy;
      [apply paired_injective in same_label as [? ?]| |injection same_operand as ?|].
    all: repeat f_equal; auto.
  Qed.

  Theorem numbering_is_faithful : faithful input numbered.
  Proof.
    exists (thread_number s), (name_number (operands s)).
    repeat apply conj; auto using thread_number_injective, numbered_injective. apply name_number_injective, ordered.
  Qed.

  (** A focus of version 1 asks what a fork or a join would refer to if only some threads had events. *)
  Theorem targets_are_resolved_anew some e w u :
    stands_for s e w -> names_thread (keyword w) = true -> operand_name w = Some u ->
    target_of_label s some (label (numbered w)) = thread_number s (target (has_events s some) u).
  Proof.
    intros (_ & _ & _ & _ & of_operand) refers named. unfold target_of_label, target_number, numbered, name_number.
    cbn [label]. rewrite named in *. destruct (operand e); [|easy].
    rewrite refers, second_of_paired, (number_or_has _ _ _ _ of_operand). now apply ordered in of_operand as [_ ->].
  Qed.

  Lemma has_events_among {A} (items : list (item A)) events who :
    items_for s items events -> has_events s (crew_of items) who = existsb (is_by who) events.
  Proof.
    unfold has_events. destruct ordered as [spelled _].
    destruct look_up as [u|] eqn:found; rewrite ?is_member_crew_of.
    all: induction 1 as [|e w ? ? [named _] _ IH]; simpl; [easy|]; rewrite <- IH; unfold is_by.
    all: destruct (same_text_spec (thread_name w) who) as [<-|]; unfold has in named; try (easy || congruence).
    - replace u with (thread (its_event e)) by congruence. now rewrite N.eqb_refl.
    - destruct (N.eqb_spec (thread (its_event e)) u); [|easy].
      destruct (spelled _ _ named), (spelled _ _ found). congruence.
  Qed.

  Context {A : Type} (of_input : list (item A)) (input_items : items_for s of_input (rev input)).

  Lemma has_events_in_input who : has_events s (crew_of of_input) who = existsb (is_by who) input.
  Proof.
    rewrite (has_events_among _ _ who input_items). apply eq_true_iff_eq. rewrite !existsb_exists.
    now setoid_rewrite <- in_rev.
  Qed.

  Lemma resolve_numbered e w : stands_for s e w -> resolve s (crew_of of_input) e = numbered w.
  Proof.
    destruct e as [who o x l p]. unfold stands_for, resolve, numbered, name_number. simpl.
    intros (of_thread & -> & of_local & of_place & of_operand). unfold thread_number at 1.
    rewrite (number_or_has _ _ _ _ of_thread), (number_or_has _ _ _ _ of_local), (number_or_has _ _ _ _ of_place).
    destruct (operand_name w), x, names_thread; try easy; simpl; rewrite (number_or_has _ _ _ _ of_operand); [|easy].
    apply ordered in of_operand as [_ spelled]. unfold target_number, target_in, target.
    now rewrite spelled, !has_events_in_input.
  Qed.

  Lemma resolved_numbered (items : list (item A)) events :
    items_for s items (rev events) -> resolved s (crew_of of_input) items = map numbered events.
  Proof.
    unfold resolved. rewrite <- (app_nil_r (map _ _)). rewrite <- (rev_involutive events) at 2.
    generalize (@nil event) (rev events). intros later backwards related. revert later.
    induction related as [|e w ? ? stands _ IH]; intros; simpl; [easy|].
    now rewrite IH, (resolve_numbered _ _ stands), map_app, <- app_assoc.
  Qed.
End Numbering.
