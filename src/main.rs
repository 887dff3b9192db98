fn main() -> std::process::ExitCode {
    ripsh::main()
}
