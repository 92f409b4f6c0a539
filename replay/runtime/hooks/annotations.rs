//! What programs tell a race detector. Here the accesses themselves are ordered, so none of it is needed.

macro_rules! ignored {
    ($($prefix:literal: $($name:ident)*;)*) => {
        $($(hook!(concat!($prefix, stringify!($name)), [_]() -> usize { 0 });)*)*
    };
}

ignored! {
    "__tsan_": acquire release flush_memory ignore_thread_begin ignore_thread_end
        mutex_create mutex_destroy mutex_pre_lock mutex_post_lock mutex_pre_unlock mutex_post_unlock
        mutex_pre_signal mutex_post_signal mutex_pre_divert mutex_post_divert check_no_mutexes_held
        external_register_tag external_register_header external_assign_tag external_read external_write
        get_current_fiber create_fiber destroy_fiber switch_to_fiber set_fiber_name;
    "__sanitizer_": set_report_path set_report_fd get_report_path sandbox_on_notify report_error_summary
        set_death_callback print_stack_trace print_memory_profile annotate_contiguous_container
        annotate_double_ended_contiguous_container start_switch_fiber finish_switch_fiber
        install_malloc_and_free_hooks get_current_allocated_bytes get_heap_size get_free_bytes get_unmapped_bytes
        get_module_and_offset_for_pc purge_allocator;
    "Annotate": HappensBefore HappensAfter CondVarSignal CondVarSignalAll CondVarWait MutexIsNotPHB
        MutexIsUsedAsCondVar RWLockCreate RWLockCreateStatic RWLockDestroy RWLockAcquired RWLockReleased
        BarrierInit BarrierWaitBefore BarrierWaitAfter BarrierDestroy TraceMemory FlushState NewMemory NoOp
        FlushExpectedRaces EnableRaceDetection PCQGet PCQPut PCQDestroy PCQCreate ExpectRace BenignRace
        BenignRaceSized IgnoreReadsBegin IgnoreReadsEnd IgnoreWritesBegin IgnoreWritesEnd IgnoreSyncBegin
        IgnoreSyncEnd PublishMemoryRange UnpublishMemoryRange ThreadName MemoryIsInitialized MemoryIsUninitialized;
    "WTFAnnotate": HappensBefore HappensAfter BenignRaceSized;
    "": RunningOnValgrind;
}

hooks! {
    fn ValgrindSlowdown[_]() -> f64 {
        1.0
    }
    fn ThreadSanitizerQuery[_]() -> *const u8 {
        c"0".as_ptr().cast()
    }

    fn __sanitizer_symbolize_pc[_](_: usize, _: usize, text: *mut u8, room: usize) {
        text.write_bytes(0, room.min(2))
    }
    fn __sanitizer_symbolize_global[_](_: usize, _: usize, text: *mut u8, room: usize) {
        text.write_bytes(0, room.min(2))
    }
    fn __sanitizer_verify_contiguous_container[_]() -> usize {
        1
    }
}
