(** Events, traces and context switches. *)

From Coq Require Export List NArith Bool.
Export ListNotations.
Open Scope N_scope.

(** In the order of their codes in [spec/language.md]. *)
Inductive op :=
| Read | Write | Acq | Rel | Req | Fork | Join | Wait | Notify | NotifyAll | Snd | Rcv
| BeginMarker | EndMarker | Branch
| Localize | Share | Require | Release | Duplicate | Initiate | Ready | End | Set1 | Set0
| Racq | Rrel | Busy | Wake | Timeout | Probe | Arrive | Depart | Fail | Exit
| Send | Post | Recv | Sent | Peek | Answer
| AtomicRead | AtomicWrite | Update | PartialWrite | Free | Spurious.

Definition operations : list op :=
  [Read; Write; Acq; Rel; Req; Fork; Join; Wait; Notify; NotifyAll; Snd; Rcv; BeginMarker; EndMarker; Branch;
   Localize; Share; Require; Release; Duplicate; Initiate; Ready; End; Set1; Set0;
   Racq; Rrel; Busy; Wake; Timeout; Probe; Arrive; Depart; Fail; Exit; Send; Post; Recv; Sent; Peek; Answer;
   AtomicRead; AtomicWrite; Update; PartialWrite; Free; Spurious].

Lemma no_operation_is_left_out o : In o operations.
Proof. destruct o; repeat first [left; reflexivity | right]. Qed.

(** Names are numbers: the reader gives equal texts equal numbers. *)
Record event := {
  thread : N;
  operation : op;
  (** The variable, lock, signal, ending or answer. For a fork or a join, the number of its target thread. *)
  operand : option N;
  (** The local of a [Localize] or a [Share]. *)
  local : N;
  (** Whatever else tells events apart: the location, and how a target is written. *)
  label : N;
}.

Definition trace := list event.

Fixpoint switches (t : trace) : N :=
  match t with
  | a :: (b :: _) as rest => (if thread a =? thread b then 0 else 1) + switches rest
  | _ => 0
  end.

Definition of_thread (u : N) (t : trace) : trace := filter (fun e => thread e =? u) t.

Definition has_thread (u : N) (t : trace) : bool := existsb (fun e => thread e =? u) t.

Definition is_statement (o : op) : bool :=
  match o with
  | Localize | Share | Require | Release | Duplicate | Initiate | Ready | End | Set1 | Set0 => true
  | _ => false
  end.

(** Whether the operand, if there is one, is a thread. *)
Definition names_thread (o : op) : bool :=
  match o with Fork | Join | Duplicate | Initiate => true | _ => false end.
