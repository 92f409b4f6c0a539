(** The conflict table is tight: where two events conflict, a run reaches a state in which their order matters,
    unless they are on the short list of pairs that we order on purpose. *)

From Unbraid Require Export Licence.

Scheme Equality for op.

(** * The pairs that we order on purpose *)

Inductive reason :=
(** Each does to the object what it would do after the other. To let them pass each other and nothing else would take
    a mode for each such pair, and a trace would no longer show who released, notified or posted first. *)
| One_exclusive_mode
(** Semaphores, barriers and messages share one name space. A recorder never gives two of them one name. *)
| One_name_two_objects
(** A statement without its operand could mean any lock or any new thread. The semantics must choose, and takes it to
    mean a lock of its own, or no thread of the trace. Unnamed.v shows the table right whichever was meant. *)
| Could_mean_any
(** [Initiate(u)] waits only for the statement that completes u, and that follows u's earlier ones anyway. *)
| Follows_the_whole_thread
(** A thread that joins itself waits for ever, whatever comes first. *)
| Never_runs.

Definition commuting_updates : list (op * op) :=
  [(Set1, Set1); (Release, Release); (Rel, Rel); (Rel, Rrel);
   (Busy, Busy); (Busy, Wait); (Busy, Notify); (Busy, NotifyAll); (Busy, Wake); (Busy, Timeout);
   (Notify, Notify); (Notify, NotifyAll); (NotifyAll, NotifyAll);
   (Wait, Wake); (Wait, Timeout); (Wake, Wake); (Wake, Timeout); (Timeout, Timeout);
   (Busy, Spurious); (Wait, Spurious); (Wake, Spurious); (Timeout, Spurious); (Spurious, Spurious);
   (Snd, Snd); (Probe, Probe)].

Inductive signal := Semaphore | Barrier | Message.

Definition kind_of_signal (o : op) : option signal :=
  match o with
  | Snd | Rcv | Probe => Some Semaphore
  | Arrive | Depart => Some Barrier
  | Send | Post | Recv | Sent | Peek => Some Message
  | _ => None
  end.

Definition is_operation (o : op) (e : event) : bool := op_beq (operation e) o.

Definition is_bare (e : event) : bool := match operand e with None => true | Some _ => false end.

Definition same_operand (a b : event) : bool := match operand a with Some n => about n b | None => is_bare b end.

(** Whether the reason covers [a] and [b], in this order. *)
Definition covers (why : reason) (a b : placed) : bool :=
  match why with
  | One_exclusive_mode =>
      same_operand a b && existsb (fun '(o, o') => is_operation o a && is_operation o' b) commuting_updates
  | One_name_two_objects =>
      same_operand a b &&
      match kind_of_signal (operation a), kind_of_signal (operation b) with
      | Some Semaphore, Some (Barrier | Message) | Some Barrier, Some Message => true
      | _, _ => false
      end
  | Could_mean_any =>
      match operation a, operand a, operation b, operand b with
      | (Require | Release), None, (Require | Release), Some _ => true
      | Duplicate, None, _, _ => is_first b || is_operation Ready b
      | _, _, _, _ => false
      end
  | Follows_the_whole_thread =>
      is_operation Initiate a && about (thread b) a && negb (is_last b || is_operation End b)
  | Never_runs => (is_operation Join a || is_operation Initiate a) && about (thread a) a
  end.

Definition on_purpose (a b : placed) : Prop := exists why, covers why a b || covers why b a = true.

(** * The pairs that have to be ordered *)

(** Some trace, run from the symbolic start in one of the three readings, comes to [a] and [b] in a state
    where they are not interchangeable. *)
Definition order_matters (a b : placed) : Prop :=
  exists reading before after s,
    run_from reading (launch (before ++ what a :: what b :: after) symbolic_start) before = Some s /\
    in_step a s /\ in_step b s /\ ~ interchangeable reading s a b.

Definition operands (o : op) : list (option N) :=
  let names := map Some [0; 1; 2; 3] in
  match o with
  | Ready | End => [None]
  | Require | Release | Duplicate | Initiate | BeginMarker | EndMarker | Branch => None :: names
  | _ => names
  end.

Definition event_of (t : N) (o : op) (name : option N) : event :=
  {| thread := t; operation := o; operand := name; local := 0; label := 0 |}.

(** Whether an event is its thread's first, and its last. Only a statement's footprint depends on that. *)
Definition places (o : op) : list (bool * bool) :=
  if is_statement o then list_prod [false; true] [false; true] else [(false, true)].

(** Every operation of thread [t], in every place and with each operand that the grammar allows it. Names matter only
    in being equal or not, and 0 to 3 are enough to give two events of threads 0 and 1 every such pattern. *)
Definition events_of_thread (t : N) : list placed :=
  flat_map (fun o => map (fun '(name, (first, last)) => Build_placed t first last (event_of t o name))
                         (list_prod (operands o) (places o))) operations.

(** * The search for each pair's trace

    Nothing below needs to be trusted. *)

Definition value_eq_dec (v w : value) : {v = w} + {v <> w}.
Proof. decide equality; auto using Z.eq_dec, N.eq_dec, slot_eq_dec, op_eq_dec. decide equality. apply N.eq_dec. Defined.

Definition differs (s s' : state) (x : part) : bool :=
  match x with
  | Slot x => if value_eq_dec (stored s x) (stored s' x) then false else true
  | Counter c => negb (count s c =? count s' c)%Z
  | Roster q => if list_eq_dec N.eq_dec (listed s q) (listed s' q) then false else true
  end.

Definition disturbs (r : reading) (s : state) (a b : event) : bool :=
  enabled r a s && xorb (enabled r b (execute r a s)) (enabled r b s).

Definition tells_apart (r : reading) (s : state) (a b : event) : bool :=
  disturbs r s a b || disturbs r s b a ||
  match run_from r s [a; b], run_from r s [b; a] with
  | Some s1, Some s2 => existsb (differs s1 s2) (map changed (effects r a s ++ effects r b s))
  | _, _ => false
  end.

Lemma tells_apart_sound r s a b : tells_apart r s a b = true -> ~ interchangeable r s a b.
Proof.
  unfold tells_apart, disturbs. rewrite !orb_true_iff, !andb_true_iff. intros [[[Ea D]|[Eb D]]|D] (Ia & Ib & same).
  - now rewrite (Ia Ea), xorb_nilpotent in D.
  - now rewrite (Ib Eb), xorb_nilpotent in D.
  - destruct (run_from r s [a; b]), (run_from r s [b; a]); try easy. destruct same as (V & C & L).
    apply existsb_exists in D as ([x|c|q] & _ & D); simpl in D.
    + rewrite V in D. now destruct value_eq_dec.
    + now rewrite C, Z.eqb_refl in D.
    + rewrite L in D. now destruct list_eq_dec.
Qed.

Definition bystander : N := 4.

(** Short traces that may let [e] run, or give it something to act on. *)
Definition preludes (e : event) : list trace :=
  let own o := event_of (thread e) o (operand e) in
  let other o := event_of bystander o (operand e) in
  if is_statement (operation e)
  then [[]; [own Require]; [other Set1]; [event_of (thread e) End None];
        [event_of bystander Duplicate (Some (thread e))]]
  else [[]; [own Acq]; [own Racq]; [own Wait]; [own Wait; other Notify]; [own Arrive];
        [other Snd]; [other Send]; [other Post]; [event_of bystander Fork (Some (thread e))]].

(** One more event for the bystander, and for each of the two that isn't its thread's last. *)
Definition sequel (a b : placed) : trace :=
  let more t := event_of t (if is_statement (operation a) then Ready else Branch) None in
  more bystander :: flat_map (fun p : placed => if is_last p then [] else [more (thread p)]) [a; b].

Definition shows_it (a b : placed) (attempt : trace * reading) : bool :=
  let (before, r) := attempt in
  match run_from r (launch (before ++ what a :: what b :: sequel a b) symbolic_start) before with
  | Some s => eqb (is_final a s) (is_last a) && eqb (is_final b s) (is_last b) && tells_apart r s a b
  | None => false
  end.

Definition attempts (a b : event) : list (trace * reading) :=
  let either_order '(ours, theirs) := [ours ++ theirs; theirs ++ ours] in
  list_prod (flat_map either_order (list_prod (preludes a) (preludes b))) [Strict; Blocking; Printed].

Definition has_witness (a b : placed) : bool := if find (shows_it a b) (attempts a b) then true else false.

Lemma has_witness_sound a b : has_witness a b = true -> order_matters a b.
Proof.
  unfold has_witness. generalize (attempts a b). intros all.
  destruct (find _ all) as [[before r]|] eqn:F; [intros _ | easy]. apply find_some in F as [_ F].
  unfold shows_it in F. destruct (run_from r _ before) as [s|] eqn:R; [|easy].
  rewrite !andb_true_iff, !eqb_true_iff in F. exists r, before, (sequel a b), s.
  destruct F as [[? ?] ?%tells_apart_sound]. auto.
Qed.

Definition reasons : list reason :=
  [One_exclusive_mode; One_name_two_objects; Could_mean_any; Follows_the_whole_thread; Never_runs].

Definition same_language (a b : event) : bool := eqb (is_statement (operation a)) (is_statement (operation b)).

Definition is_settled (a b : placed) : bool :=
  if negb (same_language a b) then true
  else if negb (conflict a b) then true
  else if existsb (fun why => covers why a b || covers why b a) reasons then true
  else has_witness a b.

(** * The theorem

    A file is in one language, so a statement never meets an STD event. *)

Theorem table_is_tight (a b : placed) :
  In a (events_of_thread 0) -> In b (events_of_thread 1) -> same_language a b = true ->
  conflict a b = true -> order_matters a b \/ on_purpose a b.
Proof.
  assert (settled : forallb (fun a => forallb (is_settled a) (events_of_thread 1)) (events_of_thread 0) = true)
    by (vm_cast_no_check (eq_refl true)).
  intros Ia Ib language conflicting. rewrite forallb_forall in settled. specialize (settled a Ia).
  rewrite forallb_forall in settled. specialize (settled b Ib). unfold is_settled in settled.
  rewrite language, conflicting in settled. cbn [negb] in settled. destruct existsb eqn:listed.
  - apply existsb_exists in listed as (why & _ & ?). right. now exists why.
  - left. now apply has_witness_sound.
Qed.

(** The search tells none of the [commuting_updates] apart. The other reasons are stated broadly, and each also covers
    a few pairs whose order matters anyway. *)
Example no_listed_pair_has_a_witness :
  let on_one_object t o := {| number := t; is_first := false; is_last := false; what := event_of t o (Some 2) |} in
  existsb (fun '(o, o') => has_witness (on_one_object 0 o) (on_one_object 1 o')) commuting_updates = false.
Proof. vm_compute. reflexivity. Qed.
