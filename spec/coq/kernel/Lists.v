(** List functions that run in constant stack, for lists as long as a trace. *)

From Coq Require Import Lia.
From Unbraid Require Export Order.
Open Scope N_scope.

Notation "'let?' x := a 'in' b" := (match a with Some x => b | None => None end)
  (at level 200, x pattern, b at level 200).

Definition provided {A} (premise : bool) (result : A) : option A := if premise then Some result else None.

Definition size {A} (l : list A) : N := fold_left (fun n _ => N.succ n) l 0.

Definition append {A} (l r : list A) : list A := rev_append (rev' l) r.

Definition map' {A B} (f : A -> B) (l : list A) : list B := rev' (fold_left (fun done a => f a :: done) l []).

(** The first [n] elements, reversed onto [taken], and the rest. *)
Fixpoint take {A} (n : N) (taken l : list A) : option (list A * list A) :=
  match n, l with
  | 0, _ => Some (taken, l)
  | _, a :: rest => take (N.pred n) (a :: taken) rest
  | _, [] => None
  end.

Lemma provided_some {A} premise (a b : A) : provided premise a = Some b -> premise = true /\ a = b.
Proof. destruct premise; now intros [= ]. Qed.

Lemma rev'_rev {A} (l : list A) : rev' l = rev l.
Proof. symmetry. apply rev_alt. Qed.

Lemma size_length {A} (l : list A) : size l = N.of_nat (length l).
Proof.
  unfold size. induction l as [|a l IH] using rev_ind; [easy|]. rewrite fold_left_app, app_length, IH. simpl. lia.
Qed.

Lemma append_app {A} (l r : list A) : append l r = l ++ r.
Proof. unfold append. now rewrite rev_append_rev, rev'_rev, rev_involutive. Qed.

Lemma map'_map {A B} (f : A -> B) l : map' f l = map f l.
Proof.
  unfold map'. rewrite rev'_rev. induction l as [|a l IH] using rev_ind; [easy|].
  rewrite fold_left_app, map_app. simpl. now rewrite IH.
Qed.

Lemma take_spec {A} (l : list A) : forall n taken taken' rest,
  take n taken l = Some (taken', rest) ->
  exists front, l = front ++ rest /\ taken' = rev front ++ taken /\ n = N.of_nat (length front).
Proof.
  induction l as [|a l IH]; intros [|n] taken taken' rest; cbn [take]; try easy;
    try (intros [= <- <-]; now exists []).
  intros (front & -> & -> & counted)%IH. exists (a :: front). cbn [rev length]. rewrite <- app_assoc.
  repeat split. lia.
Qed.

Lemma fold_left_keeps {A B} (P : A -> Prop) (f : A -> B -> A) l :
  (forall a b, In b l -> P a -> P (f a b)) -> forall a, P a -> P (fold_left f l a).
Proof. induction l; simpl; auto 6. Qed.

(** Some of a list's elements, in their order. *)
Inductive sublist {A} : list A -> list A -> Prop :=
| sublist_nil : sublist [] []
| sublist_keep a part l : sublist part l -> sublist (a :: part) (a :: l)
| sublist_drop a part l : sublist part l -> sublist part (a :: l).

Lemma sublist_in {A} (part l : list A) a : sublist part l -> In a part -> In a l.
Proof. induction 1; simpl; tauto. Qed.

Lemma sublist_precedes {A} (part l : list A) a b : sublist part l -> precedes a b part -> precedes a b l.
Proof. induction 1; rewrite ?precedes_cons; intuition eauto using sublist_in. Qed.
