(** From events as they are written to the events of [Trace.v], whose names are numbers. *)

type t = {
  input : Proved.event list;
  output : Proved.event list;
  target_in_output : Proved.n -> Proved.n;  (** The thread that a fork or a join with this label refers to there. *)
}

(** The thread that [u] refers to, in a trace where these threads have events. *)
let target (with_events : string Names.t) (u : string) : string =
  if Names.mem with_events u || not (Names.mem with_events ("T" ^ u)) then u else "T" ^ u

(** Both traces share one numbering, so two events become equal only if they are the same as text. The input's threads
    get the numbers that a certificate uses for them, and targets are always those of the input. *)
let traces ~(input : Trace.t) ~(output : Trace.t) : t =
  let in_input = Trace.threads input and in_output = Trace.threads output and threads = Trace.threads input in
  let operands = Names.create () and locals = Names.create () and labels = Names.create () in
  let number names name = Binary.of_int (Names.number names name) in
  let numbered { Event.thread; operation; operand; local; location } =
    let has_target = Operation.has_target operation in
    let resource name = if has_target then number threads (target in_input name) else number operands name in
    {
      Proved.thread = number threads thread;
      operation = operation.Operation.op;
      operand = Option.map resource operand;
      local = number locals local;
      label = number labels (location, if has_target then operand else None);
    }
  in
  let input = List.map numbered input in
  let output = List.map numbered output in
  let written = Array.of_list (List.map snd (Names.in_order labels)) in
  let target_in_output label = number threads (target in_output (Option.get written.(Binary.to_int label))) in
  { input; output; target_in_output }
