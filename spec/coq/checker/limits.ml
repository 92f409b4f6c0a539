(** The limits of [spec/certificate.md]. They bound the work, and soundness doesn't rest on them. *)

let most_bytes (input : Trace.t) : int = min (1 lsl 30) ((1 lsl 26) + (256 * List.length input))
let sum (size : 'item -> int) (items : 'item list) : int = List.fold_left (fun total item -> total + size item) 0 items

(** [part] has the events that the proof is about. *)
let allow ~(input : Trace.t) ~(part : Trace.t) (proof : Proved.proof) : bool =
  let events = List.length part in
  let threads = Names.count (Trace.threads part) and operands = Names.count (Trace.operands input) in
  let work = function
    | Proved.Base0 _ | Proved.Base1 _ | Proved.Base2 _ -> 2
    | Proved.RuleS (_, left, right) | Proved.Swap (_, left, right) ->
        min (Binary.to_int left + Binary.to_int right) events
    | Proved.Reorder _ -> events + operands
  in
  let successors = function Proved.Finish _ -> 1 | Proved.Cycle branches -> List.length branches in
  let layer_size cuts = 1 + List.length cuts + sum successors cuts in
  sum work proof.Proved.reduction <= 1 lsl 32
  && threads * sum layer_size proof.Proved.layers <= 1 lsl 32
  && List.for_all (fun cuts -> threads * List.length cuts <= 1 lsl 24) proof.Proved.layers
