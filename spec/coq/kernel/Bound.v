(** The executable rules of "The lower bound" in [spec/rules.md]. [BoundProof.v] proves them sound. *)

From Coq Require Import FMapPositive.
From Unbraid Require Export Certificate.

(** * Maps from numbers *)

Definition nmap := PositiveMap.t.
Definition no_entries {A} : nmap A := PositiveMap.empty A.
Definition entry {A} (m : nmap A) (n : N) : option A := PositiveMap.find (N.succ_pos n) m.
Definition enter {A} (n : N) (x : A) (m : nmap A) : nmap A := PositiveMap.add (N.succ_pos n) x m.
Definition entry_or {A} (default : A) (m : nmap A) (n : N) : A :=
  match entry m n with Some x => x | None => default end.
Definition keys {A} (m : nmap A) : list N := map (fun p => Pos.pred_N (fst p)) (PositiveMap.elements m).

(** The last event with each key. *)
Definition last_by (key : placed -> N) (events : list placed) : nmap placed :=
  fold_left (fun m e => enter (key e) e m) events no_entries.

(** * Chains *)

(** What a chain proves: [target] is in a later run than [source]. *)
Record link := { source : placed; target : placed }.

(** The rest of a chain that has led from [first] to [a]. One that crosses threads has two events. *)
Fixpoint follow (events : nmap placed) (first a : placed) (crosses : bool) (rest : list N) : option link :=
  match rest with
  | [] => if crosses then Some {| source := first; target := a |} else None
  | n :: rest =>
      match entry events n with
      | Some b =>
          if (number a <? number b) && conflict a b
          then follow events first b (crosses || negb (thread a =? thread b)) rest
          else None
      | None => None
      end
  end.

(**
<<
 e1 < ... < en     each conflicts with the next     two of them are of different threads
 --------------------------------------------------------------------------------------- (chain)
                              en is in a later run than e1
>> *)
Definition check_chain (events : nmap placed) (chain : list N) : option link :=
  match chain with
  | n :: rest => match entry events n with Some a => follow events a a false rest | None => None end
  | [] => None
  end.

(** Enters each chain's link under its index, counted from [index]. *)
Fixpoint check_chains (events : nmap placed) (index : N) (chains : list (list N)) (links : nmap link)
  : option (nmap link) :=
  match chains with
  | [] => Some links
  | chain :: rest =>
      match check_chain events chain with
      | Some l => check_chains events (N.succ index) rest (enter index l links)
      | None => None
      end
  end.

(** * Breaks *)

Definition add_break (breaks : nmap (list placed)) (l : link) : nmap (list placed) :=
  if thread (source l) =? thread (target l)
  then enter (number (source l)) (target l :: entry_or [] breaks (number (source l))) breaks
  else breaks.

(** For each event, where the breaks that start at it end. *)
Definition breaks_of (links : nmap link) : nmap (list placed) :=
  fold_left (fun breaks p => add_break breaks (snd p)) (PositiveMap.elements links) no_entries.

(** The least runs that a thread takes from each of its events on, and that each thread takes in all. *)
Record least_runs := { from_event : nmap N; in_thread : nmap N }.

(** From [e] on, its thread takes a run, no fewer than from its next event on, and one more than
    from the end of any break that starts at [e]. *)
Definition count_event (breaks : nmap (list placed)) (later : least_runs) (e : placed) : least_runs :=
  let runs :=
    fold_left (fun most b => N.max most (N.succ (entry_or 0 (from_event later) (number b))))
      (entry_or [] breaks (number e)) (entry_or 1 (in_thread later) (thread e)) in
  {| from_event := enter (number e) runs (from_event later);
     in_thread := enter (thread e) runs (in_thread later) |}.

Definition count_runs (breaks : nmap (list placed)) (events : list placed) : least_runs :=
  fold_left (count_event breaks) (rev' events) {| from_event := no_entries; in_thread := no_entries |}.

(** * Cuts *)

(** A cut's part in one thread: it holds the events of [owner] numbered below [limit]. The others
    take at least [runs_left] runs, which is kept here so that [least] searches for nothing. *)
Record mark := { owner : N; limit : N; runs_left : N }.

(** One mark for each thread. All cuts list the threads in the same order. *)
Definition cut := list mark.

Definition empty_cut (runs : least_runs) : cut :=
  map (fun t => {| owner := t; limit := 0; runs_left := entry_or 0 (in_thread runs) t |}) (keys (in_thread runs)).

Definition lacks (c : cut) (e : placed) : bool :=
  existsb (fun m => (owner m =? thread e) && (limit m <=? number e)) c.

Definition further (m n : mark) : mark := if limit m <? limit n then n else m.

Definition raise (c : cut) (n : mark) : cut := map (fun m => if owner m =? owner n then further m n else m) c.

Fixpoint join (c d : cut) : cut :=
  match c, d with
  | m :: c, n :: d => further m n :: join c d
  | _, _ => []
  end.

Definition least (c : cut) : N := fold_right (fun m sum => runs_left m + sum) 0 c.

(** * Layers *)

(** One case of an expansion: the mark that the cut is raised to, and the cut that covers the result. *)
Definition move : Type := mark * option N.

Definition width (layer : list expansion) : N := fold_left (fun n _ => N.succ n) layer 0.

Section Layers.
  Variables (last_events : nmap placed) (links : nmap link) (runs : least_runs) (empty : cut) (bound : N).

  (**
<<
 depth + least c - 1 >= bound
 ---------------------------- (prune)
   c needs no further case
>> *)
  Definition pruned (depth : N) (c : cut) : bool := bound <=? depth + least c - 1.

  (**
<<
      c lacks an event of t
 ------------------------------- (finish)
 cost c[t -> its end] < cost c
>> *)
  Definition finish (c : cut) (b : branch) : option (list move) :=
    match entry last_events (fst b) with
    | Some e =>
        if lacks c e then Some [({| owner := thread e; limit := N.succ (number e); runs_left := 0 |}, snd b)] else None
    | None => None
    end.

  Definition mark_before (e : placed) : mark :=
    {| owner := thread e; limit := number e; runs_left := entry_or 0 (from_event runs) (number e) |}.

  (** The moves of branches that follow a link into the thread [previous]. *)
  Fixpoint go_round (c : cut) (previous : N) (branches : list branch) : option (list move) :=
    match branches with
    | [] => Some []
    | b :: rest =>
        match entry links (fst b) with
        | Some l =>
            if (thread (source l) =? previous) && lacks c (source l)
            then option_map (cons (mark_before (target l), snd b)) (go_round c (thread (target l)) rest)
            else None
        | None => None
        end
    end.

  (**
<<
 chains ai ~> bi     each a(i+1) is of bi's thread, and a1 of bn's     c lacks every ai
 -------------------------------------------------------------------------------------- (cycle)
                    cost c[thread of bi -> bi] < cost c, for some i
>> *)
  Definition cycle (c : cut) (branches : list branch) : option (list move) :=
    match rev' branches with
    | b :: _ => match entry links (fst b) with Some l => go_round c (thread (target l)) branches | None => None end
    | [] => None
    end.

  Definition expand (c : cut) (x : expansion) : option (list move) :=
    match x with Finish b => finish c b | Cycle branches => cycle c branches end.

  (** Prunes each successor, or grows a cut of [next] until it holds the successor. [next] is the
      layer at [depth], which has [size] cuts; one that covers nothing is empty. *)
  Fixpoint cover (depth size : N) (c : cut) (moves : list move) (next : nmap cut) : option (nmap cut) :=
    match moves with
    | [] => Some next
    | (m, None) :: rest => if pruned depth (raise c m) then cover depth size c rest next else None
    | (m, Some i) :: rest =>
        if i <? size then cover depth size c rest (enter i (join (entry_or empty next i) (raise c m)) next) else None
    end.

  (** Expands [cuts] from [index] on, into the layer at [depth]. *)
  Fixpoint check_layer (depth size : N) (cuts : nmap cut) (index : N) (layer : list expansion) (next : nmap cut)
    : option (nmap cut) :=
    match layer with
    | [] => Some next
    | x :: rest =>
        let c := entry_or empty cuts index in
        match expand c x with
        | Some moves =>
            match cover depth size c moves next with
            | Some next => check_layer depth size cuts (N.succ index) rest next
            | None => None
            end
        | None => None
        end
    end.

  Fixpoint check_layers (depth : N) (cuts : nmap cut) (layers : list (list expansion)) : bool :=
    match layers with
    | [] => true
    | layer :: rest =>
        match check_layer (N.succ depth) (width (hd [] rest)) cuts 0 layer no_entries with
        | Some next => check_layers (N.succ depth) next rest
        | None => false
        end
    end.

  (**
<<
 the empty cut is pruned                 every cut of every layer is expanded
 ----------------------- (breaks)        ------------------------------------ (layers)
    switches >= bound                             switches >= bound
>> *)
  Definition conclude (layers : list (list expansion)) : bool :=
    match layers with
    | [] => pruned 0 empty
    | first :: _ => (width first =? 1) && check_layers 0 no_entries layers
    end.
End Layers.

(** Chains name events by their [number], and [finish] names a thread by its [thread]. *)
Definition check_bound (events : list placed) (chains : list (list N)) (layers : list (list expansion)) (bound : N)
  : bool :=
  match check_chains (last_by number events) 0 chains no_entries with
  | Some links =>
      let runs := count_runs (breaks_of links) events in
      conclude (last_by (fun e => thread e) events) links runs (empty_cut runs) bound layers
  | None => false
  end.
