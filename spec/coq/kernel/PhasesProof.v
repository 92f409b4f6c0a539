(** [keeps_phases] accepts only orders that swaps of independent neighbours can reach. *)

From Coq Require Import FMapPositive Lia.
From Unbraid Require Export Order Phases.

Lemma succ_pos_injective m n : N.succ_pos m = N.succ_pos n -> m = n.
Proof. intros E. now rewrite <- (N.pos_pred_succ m), E, N.pos_pred_succ. Qed.

Lemma key_injective r s : key r = key s -> r = s.
Proof.
  destruct r as [[] m], s as [[] n]; simpl; try discriminate; now intros [= ->%succ_pos_injective].
Qed.

(** A later use is in a later phase, or commutes with the earlier one. *)
Definition follows (s t : stamp) : Prop :=
  fst s < fst t \/ (fst s = fst t /\ commutes (snd s) (snd t) = true).

Lemma follows_trans s t u : follows s t -> follows t u -> follows s u.
Proof.
  destruct s as [p []], t as [q []], u as [r []]; unfold follows; simpl; lia.
Qed.

Lemma next_phase_follows s m : follows s (next_phase s m, m).
Proof. unfold follows, next_phase. simpl. destruct (commutes (snd s) m); lia. Qed.

Definition up_to (s t : stamp) : Prop := s = t \/ follows s t.

Lemma up_to_follows s t u : up_to s t -> follows t u -> follows s u.
Proof. intros [->|?]; eauto using follows_trans. Qed.

Lemma up_to_trans s t u : up_to s t -> up_to t u -> up_to s u.
Proof. intros L [<-|F]; [easy | right; eauto using up_to_follows]. Qed.

Lemma latest_add h r s : latest (PositiveMap.add (key r) s h) r = s.
Proof. unfold latest. now rewrite PositiveMap.gss. Qed.

Lemma latest_grows h r m r' :
  up_to (latest h r') (latest (PositiveMap.add (key r) (next_phase (latest h r) m, m) h) r').
Proof.
  destruct (Pos.eq_dec (key r') (key r)) as [->%key_injective|other].
  - right. rewrite latest_add. apply next_phase_follows.
  - left. unfold latest at 2. now rewrite PositiveMap.gso.
Qed.

(** Each use is stamped after the history before it, and no later than the history after it. *)
Lemma number_uses_spec uses : forall h own h', number_uses h uses = (own, h') ->
  length own = length uses /\
  (forall r, up_to (latest h r) (latest h' r)) /\
  (forall r m p, In ((r, m), p) (combine uses own) -> follows (latest h r) (p, m) /\ up_to (p, m) (latest h' r)).
Proof.
  induction uses as [|[r m] uses IH]; simpl; intros h own h'.
  - intros [= <- <-]. repeat split; try easy. now left.
  - destruct (number_uses _ uses) as [rest h''] eqn:E. intros [= <- <-].
    destruct (IH _ _ _ E) as (size & grows & stamped). simpl. split; [now rewrite size|]. split.
    + intros r'. eapply up_to_trans; [apply latest_grows | apply grows].
    + intros r' m' p [[= <- <- <-]|I].
      * split; [apply next_phase_follows|]. specialize (grows r). now rewrite latest_add in grows.
      * apply stamped in I as [F L]. split; [|easy]. eapply up_to_follows; [apply latest_grows | exact F].
Qed.

Lemma in_combine_of {X Y} (x : X) xs (ys : list Y) :
  length ys = length xs -> In x xs -> exists y, In (x, y) (combine xs ys).
Proof.
  revert ys. induction xs as [|x' xs IH]; intros [|y ys]; simpl; try easy.
  intros [= size] [->|I]; [eauto|]. destruct (IH ys size I). eauto.
Qed.

Section Soundness.
  Context {A : Type} `{Footprints A} (id : A -> positive).

  Lemma phases_events l : forall h, map fst (phases h l) = l.
  Proof. induction l; simpl; intros h; [easy|]. destruct number_uses. simpl. now rewrite IHl. Qed.

  Lemma phases_in h l a own : In (a, own) (phases h l) -> In a l.
  Proof. intros I%(in_map fst). now rewrite phases_events in I. Qed.

  Lemma phases_follow l : forall h a own, In (a, own) (phases h l) ->
    length own = length (footprint a) /\
    forall r m p, In ((r, m), p) (combine (footprint a) own) -> follows (latest h r) (p, m).
  Proof.
    induction l as [|c l IH]; simpl; [easy|]. intros h a own.
    destruct number_uses as [first h'] eqn:E. apply number_uses_spec in E as (size & grows & stamped).
    intros [[= <- <-]|[? later]%IH]; split; trivial; intros r m p I.
    - now apply stamped.
    - eauto using up_to_follows.
  Qed.

  (** Phases never decrease along a trace, and increase between uses that don't commute. *)
  Lemma phases_ordered a b l : precedes a b l -> NoDup l ->
    forall h own_a own_b r m n p q,
      In (a, own_a) (phases h l) -> In (b, own_b) (phases h l) ->
      In ((r, m), p) (combine (footprint a) own_a) -> In ((r, n), q) (combine (footprint b) own_b) ->
      follows (p, m) (q, n).
  Proof.
    induction 1 as [l Ib|c l P IH]; intros [fresh distinct]%NoDup_cons_iff h own_a own_b r m n p q; simpl;
      destruct number_uses as [first h'] eqn:E.
    - intros [[= <-]|I%phases_in]; [|easy]. intros [[= <- _]|[_ later]%phases_follow]; [easy|].
      apply number_uses_spec in E as (_ & _ & stamped). intros [_ L]%stamped. eauto using up_to_follows.
    - apply precedes_in in P as [Ia Ib]. intros [[= -> _]|?]; [easy|]. intros [[= -> _]|?]; [easy|]. eauto.
  Qed.

  Lemma by_id_found entries k own :
    PositiveMap.find k (by_id id entries) = Some own -> exists a, id a = k /\ In (a, own) entries.
  Proof.
    induction entries as [|[a first] entries IH]; simpl; [now rewrite PositiveMap.gempty|].
    destruct (Pos.eq_dec k (id a)) as [->|other].
    - rewrite PositiveMap.gss. intros [= ->]. eauto.
    - rewrite PositiveMap.gso by easy. intros (b & ? & ?)%IH. eauto.
  Qed.

  Theorem keeps_phases_sound l l' :
    NoDup l -> (forall a b, In a l -> In b l -> id a = id b -> a = b) ->
    Permutation l l' -> keeps_phases id l l' = true -> reaches l l'.
  Proof.
    intros distinct injective P kept. apply keeps_conflicts_reaches; trivial.
    set (start := PositiveMap.empty stamp).
    assert (same : forall a, In a l -> exists own, In (a, own) (phases start l) /\ In (a, own) (phases start l')).
    { intros a Ia. pose proof Ia as I. rewrite P, <- (phases_events l' start) in I.
      apply in_map_iff in I as ([? own] & E & I). simpl in E. subst. exists own. split; [|easy].
      apply (proj1 (forallb_forall _ _) kept) in I. simpl in I.
      destruct PositiveMap.find eqn:F; [|easy]. destruct list_eq_dec as [->|]; [|easy].
      apply by_id_found in F as (b & E & Ib). now rewrite <- (injective b a (phases_in _ _ _ _ Ib) Ia E). }
    intros a b (r & m & n & Um & Un & clash)%conflict_iff before.
    destruct (precedes_in _ _ _ before) as [Ia Ib].
    destruct (precedes_total a b l') as [->|[?|inverted]]; try now rewrite <- ?P.
    - now destruct (precedes_asym b b l).
    - exfalso. destruct (same a Ia) as (own_a & A1 & A2), (same b Ib) as (own_b & B1 & B2).
      destruct (in_combine_of _ _ own_a (proj1 (phases_follow _ _ _ _ A1)) Um) as [p Ip].
      destruct (in_combine_of _ _ own_b (proj1 (phases_follow _ _ _ _ B1)) Un) as [q Iq].
      pose proof (phases_ordered _ _ _ before distinct _ _ _ _ _ _ _ _ A1 B1 Ip Iq) as forward.
      pose proof (phases_ordered _ _ _ inverted (Permutation_NoDup P distinct) _ _ _ _ _ _ _ _ B2 A2 Iq Ip) as backward.
      unfold follows in *. simpl in *. rewrite (commutes_sym n), clash in *. lia.
  Qed.
End Soundness.
