// Runs fuzzylite's engine over a block of inputs, so that no call from Python is timed.
#include <fl/Headers.h>

extern "C" fl::Engine* load(const char* description) { return fl::FllImporter().fromString(description); }

extern "C" void run(fl::Engine* engine, const double* levels, const double* changes, double* outputs, long count) {
    fl::InputVariable* level = engine->getInputVariable(0);
    fl::InputVariable* change = engine->getInputVariable(1);
    fl::OutputVariable* output = engine->getOutputVariable(0);
    for (long at = 0; at < count; ++at) {
        level->setValue(levels[at]);
        change->setValue(changes[at]);
        engine->process();
        outputs[at] = output->getValue();
    }
}
