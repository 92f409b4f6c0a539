(** The state of a concurrent program, and the changes that an event can make to it. *)

From Coq Require Export ZArith.
From Unbraid.semantics Require Export Event.

(** Where a value is kept. *)
Inductive slot :=
| Global (g : N)
| Local (t l : N)
(** All that thread [t] has done and learnt, and so all that its next write can depend on. *)
| Mind (t : N).

(** An STD event carries no data, so its outcome is a term that records all that it could have depended on. *)
Inductive value :=
| Integer (k : Z)
| Initial (x : slot)
| Outcome (t : N) (o : op) (a : option N) (mind learnt : value).

(** Where a number is kept. A flag is a number that is 0 or 1. *)
Inductive counter :=
(** The paper's tc, and the flag that puts a global in its set W. *)
| Steps
| Watched (g : N)
(** The process has exited. *)
| Exited
(** A thread waits to be forked; the events that it has left; how often it, and any thread, has completed. *)
| Unborn (t : N)
| Remaining (t : N)
| Completions_of (t : N)
| All_completions
(** How many times a thread, and all threads together, hold a lock for reading. *)
| Read_holds (m t : N)
| All_read_holds (m : N)
(** A semaphore's count, and whether its first [Snd] is still to come. *)
| Tokens (g : N)
| Unsignalled (g : N)
(** The arrivals that a barrier still waits for, and those of a thread that it has not yet departed from. *)
| Absent (b : N)
| Inside (b t : N)
(** How often a message has been sent, how many receives are posted for it, and how many are still to be. *)
| Sends (m : N)
| Posts (m : N)
| Unposted (m : N).

(** Where a list of threads is kept. *)
Inductive roster :=
(** The paper's L: an entry for each acquisition not yet released, newest first. [None] is the unnamed lock. *)
| Holders (m : option N)
(** A condition's waiters, longest first, and those that are notified and have not yet woken. *)
| Waiters (c : N)
| Notified (c : N).

Record state := { stored : slot -> value; count : counter -> Z; listed : roster -> list N }.

Definition same_state (s s' : state) : Prop :=
  (forall x, stored s x = stored s' x) /\ (forall c, count s c = count s' c) /\ (forall q, listed s q = listed s' q).

(** Every variable holds an unknown of its own, and nothing else has happened. *)
Definition symbolic_start : state := {| stored := Initial; count := fun _ => 0%Z; listed := fun _ => [] |}.

(** * Changes *)

Inductive change :=
| Store (x : slot) (v : value)
| Assign (c : counter) (k : Z)
| Raise (c : counter) (k : Z)
| Enlist (q : roster) (threads : list N).

Definition slot_eq_dec (x y : slot) : {x = y} + {x <> y}.
Proof. decide equality; apply N.eq_dec. Defined.

Definition counter_eq_dec (c d : counter) : {c = d} + {c <> d}.
Proof. decide equality; apply N.eq_dec. Defined.

Definition roster_eq_dec (q r : roster) : {q = r} + {q <> r}.
Proof. repeat decide equality. Defined.

Definition make (w : change) (s : state) : state :=
  {| stored y := match w with Store x v => if slot_eq_dec x y then v else stored s y | _ => stored s y end;
     count d :=
       match w with
       | Assign c k => if counter_eq_dec c d then k else count s d
       | Raise c k => if counter_eq_dec c d then (count s d + k)%Z else count s d
       | _ => count s d
       end;
     listed r := match w with Enlist q ts => if roster_eq_dec q r then ts else listed s r | _ => listed s r end |}.

Definition make_all (changes : list change) (s : state) : state := fold_right make s changes.
