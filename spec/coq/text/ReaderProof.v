(** What the fast reader accepts, [read] reads, and as the same events. *)

From Unbraid Require Export LinesProof Reader SymbolsProof.

(** The language changes only once, at a line before which there was no event. *)
Lemma read_line_again decided line language events :
  read_line decided line = Ok (language, events) ->
  read_line language line = Ok (language, events) /\ (language = decided \/ decided = None).
Proof.
  unfold read_line. destruct is_utf8; [|easy]. destruct says_nothing; [intros [= <- <-]; auto|].
  destruct events_in eqn:found; intros [= <- <-]. rewrite found. destruct decided; auto.
Qed.

Lemma event_decides_language line w : read_line None line <> Ok (None, [w]).
Proof. unfold read_line. destruct is_utf8, says_nothing; try easy. now destruct events_in. Qed.

Section Reader.
  Context {packed : Type} (pack : text -> packed) (limit : bounds).

  Definition items_for (s : symbols) : list (item packed) -> list written -> Prop :=
    Forall2 (fun e w => stands_for s (its_event e) w).

  Lemma still_items_for old new items events :
    extends old new -> items_for old items events -> items_for new items events.
  Proof. induction 2; constructor; eauto using still_stands_for. Qed.

  (** [h] holds these events. *)
  Definition holds (h : harvest packed) (events : list written) : Prop :=
    all_orderly (symbols_of h) /\ items_for (symbols_of h) (latest_first h) (rev events) /\
    event_count h = N.of_nat (length events).

  Lemma push_holds s c e old new events w :
    push limit s c e old = Ok new -> holds old events ->
    all_orderly s -> extends (symbols_of old) s -> stands_for s (its_event e) w ->
    holds new (events ++ [w]) /\ symbols_of new = s.
  Proof.
    unfold push, holds. destruct negb; intros [= <-] (_ & ? & counted) ? ? ?. cbn [symbols_of latest_first event_count].
    rewrite rev_unit, last_length, counted. split; [|easy]. split; [easy|]. split; [|lia].
    constructor; [easy|]. eapply still_items_for; eassumption.
  Qed.

  Lemma push_all_holds added : forall old new events,
    try_fold (push_written pack limit) added old = Ok new -> holds old events ->
    holds new (events ++ added) /\ extends (symbols_of old) (symbols_of new).
  Proof.
    induction added as [|w added IH]; simpl; intros old new events.
    - intros [= <-]. rewrite app_nil_r. auto using extends_refl.
    - unfold push_written at 1. destruct intern_event as [e s] eqn:interned.
      destruct encode_event. destruct N.leb; [|easy].
      destruct push eqn:pushed; [|easy]. intros folded held.
      apply intern_event_stands_for in interned as (? & ? & ?); [|apply held].
      eapply push_holds in pushed as [? <-]; eauto. eapply IH in folded as [all ?]; eauto.
      rewrite <- app_assoc in all. eauto using extends_trans.
  Qed.

  (** Each remembered line would be read as its item. *)
  Definition truthful (m : memo) (language : option language) (s : symbols) : Prop :=
    forall line (e : item packed), look_up (rev line) (known m) = Some e ->
    exists w, read_line language line = Ok (language, [w]) /\ stands_for s (its_event e) w.

  Lemma remember_truthful (keep : bool) bytes line language added events h m :
    read_line language line = Ok (language, added) -> holds h (events ++ added) ->
    truthful m language (symbols_of h) ->
    truthful (remember (if keep then Some (rev line) else None) bytes added h m) language (symbols_of h).
  Proof.
    intros reads (_ & items & _) old. unfold remember.
    destruct keep, added as [|w []], (latest_first h) as [|e]; try easy.
    intros other found. cbn [known]. rewrite look_up_insert.
    destruct (same_text_spec (rev other) (rev line)) as [same%(f_equal (@rev _))|]; [|apply old].
    rewrite !rev_involutive in same. intros [= <-]. rewrite rev_unit in items. inversion items. subst. eauto.
  Qed.

  Definition has_read (r : reader) (events : list written) : Prop :=
    holds (so_far r) events /\ truthful (memory r) (decided r) (symbols_of (so_far r)).

  Lemma take_line_reads number bytes line old new events :
    take_line pack limit number bytes (rev line) old = Ok new -> has_read old events ->
    exists added, read_line (decided old) line = Ok (decided new, added) /\ has_read new (events ++ added) /\
      extends (symbols_of (so_far old)) (symbols_of (so_far new)).
  Proof.
    unfold take_line, has_read. rewrite reverse_rev, rev_involutive. intros took [held true].
    destruct look_up eqn:found in took.
    - destruct push eqn:pushed in took; [|easy]. injection took as <-. apply true in found as (w & ? & ?).
      eapply push_holds in pushed as [? same]; eauto using extends_refl; [|apply held].
      exists [w]. simpl. rewrite same. auto using extends_refl.
    - destruct read_line as [[language added]|] eqn:reads; [|easy].
      destruct try_fold eqn:pushed in took; [|easy]. injection took as <-.
      eapply push_all_holds in pushed as [? ?]; [|eassumption]. apply read_line_again in reads as [reads changes].
      exists added. simpl. split; [easy|]. split; [|easy]. split; [easy|]. eapply remember_truthful; eauto.
      intros other e (w & remembered & ?)%true. destruct changes as [->|undecided]; [eauto using still_stands_for|].
      rewrite undecided in remembered. now apply event_decides_language in remembered.
  Qed.

  Lemma takes_reads lines old new : takes (take_line pack limit) lines old new ->
    forall events, has_read old events ->
    exists added, read_lines (decided old) lines = Some added /\ holds (so_far new) (events ++ added) /\
      extends (symbols_of (so_far old)) (symbols_of (so_far new)).
  Proof.
    induction 1 as [|number bytes line later old next new took _ IH]; intros events so_far; simpl.
    - exists []. rewrite app_nil_r. destruct so_far. auto using extends_refl.
    - eapply take_line_reads in took as (first & -> & (others & -> & ? & ?)%IH & ?); [|eassumption].
      exists (first ++ others). rewrite app_assoc. eauto using extends_trans.
  Qed.

  Theorem reader_agrees_with_read s f h :
    read_file pack limit s f = Ok h -> all_orderly s ->
    exists events, read (contents f) = Some events /\ holds h events /\ extends s (symbols_of h).
  Proof.
    unfold read_file, read. destruct take_lines eqn:took; intros [= <-] ordered.
    apply take_lines_takes in took as [-> took]. apply (takes_reads _ _ _ took []). split.
    - split; [easy|]. split; constructor.
    - intros line e. cbn [memory known]. now rewrite look_up_nothing.
  Qed.

  (** Not even to an error message. *)
  Theorem chunks_do_not_matter s f g :
    contents f = contents g -> read_file pack limit s f = read_file pack limit s g.
  Proof. intros same. unfold read_file. now rewrite !take_lines_contents, same. Qed.
End Reader.
